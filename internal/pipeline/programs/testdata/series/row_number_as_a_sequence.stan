data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  y ~ normal(beta * linspaced_vector(N, 1, N), 1);
}
