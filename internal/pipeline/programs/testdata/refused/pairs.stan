// hint: not on all the others
data {
  int<lower=1> N;
  vector[N] x;
  array[N] int<lower=0, upper=1> b;
}
parameters {
  real beta;
}
model {
  for (i in 1:N) {
    for (j in 1:N) {  // refused: pairs each row with every other
      b[i] ~ bernoulli_logit(beta * (x[i] - x[j]));
    }
  }
}
