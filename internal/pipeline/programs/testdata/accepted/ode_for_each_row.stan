// explain: N = 30: pos, Y
functions {
  vector decay(real t, vector state, real rate) {
    return -rate * state;
  }
}
data {
  int<lower=1> N;
  int<lower=1> T;
  array[T] real times;
  vector<lower=0>[N] pos;
  array[N] vector[T] Y;
}
parameters {
  real<lower=0, upper=1> rate;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    array[T] vector[1] path = ode_rk45(decay, [pos[n]]', 0, times, rate);
    Y[n] ~ normal(path[:, 1], sigma);
  }
}
