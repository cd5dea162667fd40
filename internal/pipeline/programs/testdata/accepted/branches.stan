// explain: b and k drawn
data {
  int<lower=1> N;
  vector[N] x;
  array[N] int<lower=0, upper=1> b;
  array[N] int<lower=0> k;
  array[N] int<lower=0, upper=1> cens;
}
parameters {
  real alpha;
  real beta;
}
model {
  for (n in 1:N) {
    real eta = alpha + beta * x[n];
    if (cens[n] == 1) {
      b[n] ~ bernoulli_logit(eta);
    } else if (x[n] > 0) {
      k[n] ~ poisson_log(eta);
    } else {
      target += poisson_log_lupmf(k[n] | alpha);
    }
  }
}
