// note: see only the new rows: fit
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] x;
  array[N] int<lower=0, upper=1> b;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  vector[J] raw;
  real<lower=0> tau;
  real beta;
}
transformed parameters {
  vector[J] a = tau * raw;
  vector<lower=0, upper=1>[N] p = inv_logit(a[g] + beta * x);
}
model {
  raw ~ std_normal();
  b ~ bernoulli(p);
}
generated quantities {
  real<lower=0, upper=1> fit = mean(p);
  array[N] int<lower=0, upper=1> b_rep = bernoulli_rng(p);
}
