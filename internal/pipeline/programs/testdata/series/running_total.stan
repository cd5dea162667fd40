// note: the series is kept whole
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  y ~ normal(beta * cumulative_sum(x), 1);
}
