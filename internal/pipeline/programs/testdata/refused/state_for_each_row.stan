data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  vector[N] level;
  real<lower=0> tau;
}
model {
  level[2:N] ~ normal(level[1:(N - 1)], tau);  // refused: level
  y ~ normal(level, 1);
}
