// note: tolerances of 1e-10
functions {
  vector decay(real t, vector state, real rate) {
    return -rate * state;
  }
}
data {
  int<lower=1> N;
  array[N] real t;
  vector[N] y;
}
parameters {
  real<lower=0, upper=1> rate;
}
model {
  array[N] vector[1] path = ode_rk45_tol(decay, [3]', -1, t, 1e-3, 1e-3, 100000, rate);
  y ~ normal(path[:, 1], 1);
}
