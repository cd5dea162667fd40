functions {
  real mean_of(int n, vector x, real beta) {
    return beta * x[n];
  }
}
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  for (n in 1:N) {
    y[n] ~ normal(mean_of(n, x, beta), 1);
  }
}
