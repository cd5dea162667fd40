data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  for (n in 1:N) {
    y[n] ~ normal(beta * n, 1);
  }
}
