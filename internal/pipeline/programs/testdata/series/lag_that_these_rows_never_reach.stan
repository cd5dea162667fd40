data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> late;
}
parameters {
  real rho;
}
model {
  real before = 0;
  for (n in 1:N) {
    y[n] ~ normal(late[n] ? rho * before : rho, 1);
    before = y[n];
  }
}
