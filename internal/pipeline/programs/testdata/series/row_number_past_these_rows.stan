data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real before;
  real after;
}
model {
  after ~ normal(0, 1);
  for (n in 1:N) {
    y[n] ~ normal(n <= 5000 ? before : after, 1);
  }
}
