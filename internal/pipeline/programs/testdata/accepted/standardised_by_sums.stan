// held: sum(x), N, dot_self(x - m)
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
transformed data {
  real m = sum(x) / N;
  real s = sqrt(dot_self(x - m) / (N - 1));
  vector[N] z = (x - m) / s;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ normal(alpha + beta * z, sigma);
}
