data {
  int<lower=1> N;
  int<lower=1> T;
  vector[N] x;
  vector[N] y;
}
parameters {
  real b;
}
model {
  b ~ normal(0, 1);
  for (n in 1:N) {
    real dose = 1;
    for (t in 1:T) {
      dose += exp(b * x[n]);
      if (dose > 5) {
        break;
      }
    }
    y[n] ~ normal(dose, 1);
  }
}
