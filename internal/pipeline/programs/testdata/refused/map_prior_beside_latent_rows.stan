data {
  int<lower=1> N;
  array[N] int<lower=0> k;
  int edges;
  array[edges] int from;
  array[edges] int to;
}
parameters {
  vector[N] phi;
  real<lower=0> tau;
}
model {
  target += -0.5 * dot_self(phi[from] - phi[to]) * tau;  // refused: are not independent given the other parameters
  k ~ poisson_log(phi);
}
