// held: mean(x), sd(x)
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] x;
  vector[N] y;
  vector[M] y2;
}
transformed data {
  vector[N] z = (x - mean(x)) / sd(x);
  vector[M] zt = (y2 - mean(x)) / sd(x);
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ normal(alpha + beta * z, sigma);
}
generated quantities {
  array[M] real pred = normal_rng(alpha + beta * zt, sigma);
  real rmse = sqrt(mean(square(y - alpha - beta * z)));
  int mx = max(normal_rng(alpha + beta * z, sigma)) > max(y);
}
