data {
  int<lower=1> N;
  int<lower=2> C;
  array[N] int<lower=1, upper=C> level;
}
transformed data {
  array[C] int tally = rep_array(0, C);
  for (n in 1:N) {
    tally[level[n]] += 1;
  }
}
parameters {
  simplex[C] theta;
}
model {
  tally ~ multinomial(theta);
}
