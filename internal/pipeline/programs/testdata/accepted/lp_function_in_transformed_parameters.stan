functions {
  vector effects_lp(vector raw, real scale) {
    raw ~ std_normal();
    return raw * scale;
  }
}
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  vector[J] raw;
  real<lower=0> tau;
}
transformed parameters {
  vector[J] a = effects_lp(raw, tau);
  vector[N] mu = a[g];
}
model {
  y ~ normal(mu, 1);
}
