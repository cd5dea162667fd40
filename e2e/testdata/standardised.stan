data {
  int<lower=2> N;
  vector[N] age;
  vector[N] dose;
  vector[N] y;
}
transformed data {
  vector[N] age_std = (age - mean(age)) / sd(age);
  vector[N] dose_std = (dose - mean(dose)) / sd(dose);
}
parameters {
  real a;
  vector[2] b;
  real<lower=0> sigma;
}
model {
  y ~ normal(a + b[1] * age_std + b[2] * dose_std, sigma);
}
generated quantities {
  real age_slope = b[1] / sd(age);
  real dose_slope = b[2] / sd(dose);
}
