// hint: column
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] x;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
transformed data {
  vector[J] sums = rep_vector(0, J);  // refused: sums carries a value from one row to the next
  for (n in 1:N) {
    sums[g[n]] += x[n];
  }
}
parameters {
  real beta;
}
model {
  y ~ normal(beta * (x - sums[g] / 10), 1);
}
