data {
  int N;
  vector[N] y;
}
parameters {
  real b;
}
transformed parameters {
  vector[N] mu;
  mu[1] = 0;
  for (t in 2:N)
    mu[t] = b * y[t - 1];
}
model {
  y ~ normal(mu, 1);
}
generated quantities {
  vector[N] residual;
  residual[1] = 0;
  for (t in 2:N)
    residual[t] = y[t] - b * y[t - 1];
}
