// held: mean(y), variance(y)
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] x;
  vector[N] y;
  vector[M] y2;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ normal(alpha + beta * x, sigma);
}
generated quantities {
  real last = y[N];
  vector[M] ahead = alpha + beta * y2;
  vector[N - 1] steps = y[2:N] - y[1:(N - 1)];
  int above = mean(y) > alpha;
  real r2 = 1 - square(sigma) / variance(y);
}
