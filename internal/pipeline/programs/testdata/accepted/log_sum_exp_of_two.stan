// stanc: 2.39
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
  vector[N] w;
}
transformed data {
  vector[N] softer = log_sum_exp(x, w);
}
parameters {
  real a;
  real c;
}
model {
  y ~ normal(log_sum_exp(a * softer, c) + log_sum_exp(x, 0), 1);
  target += sum(log_sum_exp(-square(y - a), subtract(c, square(y))));
}
