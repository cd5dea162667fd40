functions {
  real level(int day, real before, real after) {
    return day <= 5000 ? before : after;
  }
}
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
    y[n] ~ normal(level(n, before, after), 1);
  }
}
