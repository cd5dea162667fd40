// stanc: 2.39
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
  pos ~ normal(alpha + beta * x, sigma) T[0, ];
}
