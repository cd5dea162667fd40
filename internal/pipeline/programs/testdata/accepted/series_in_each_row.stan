// explain: N = 30: Y
data {
  int<lower=1> N;
  int<lower=1> T;
  array[N] vector[T] Y;
}
parameters {
  real rho;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    Y[n, 2:T] ~ normal(rho * Y[n, 1:(T - 1)], sigma);
  }
}
