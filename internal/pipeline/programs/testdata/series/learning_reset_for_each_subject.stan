data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> cens;
}
parameters {
  real<lower=0, upper=1> rate;
}
model {
  real value = 0;
  for (n in 1:N) {
    if (cens[n]) {
      value = 0;
    }
    y[n] ~ normal(value, 1);
    value += rate * (y[n] - value);
  }
}
