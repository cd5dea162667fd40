// stanc: 2.39
functions {
  real positive_jacobian(real x) {
    jacobian += x;
    return exp(x);
  }
}
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real raw;
  sum_to_zero_vector[3] effects;
}
transformed parameters {
  real sigma = positive_jacobian(raw);
}
model {
  y ~ normal(effects[1], sigma);
}
