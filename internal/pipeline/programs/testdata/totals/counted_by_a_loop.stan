data {
  int<lower=0> total;
  real<lower=0> U;
}
parameters {
  real<lower=0> rate;
}
model {
  for (event in 1:total) {
    target += log(rate);
  }
  target += -rate * U;
}
