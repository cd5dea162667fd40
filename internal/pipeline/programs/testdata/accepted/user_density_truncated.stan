functions {
  real wait_lpdf(real y, real rate) {
    return exponential_lupdf(y | rate);
  }
  real wait_lcdf(real y, real rate) {
    return log1m_exp(-rate * y);
  }
  real wait_lccdf(real y, real rate) {
    return -rate * y;
  }
}
data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
  real U;
}
parameters {
  real<lower=0> rate;
}
model {
  for (n in 1:N) {
    pos[n] ~ wait(rate) T[, U];
  }
}
