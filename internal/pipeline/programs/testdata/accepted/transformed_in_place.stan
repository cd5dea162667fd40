// explain: pos drawn
data {
  int<lower=1> N;
  vector[N] x;
  vector<lower=0>[N] pos;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  log(pos) ~ normal(alpha + beta * x, sigma);
  target += -sum(log(pos));
}
