// Tumour rates in laboratory rats (Tarone, 1982). Each laboratory has a rate of its own, so stanwvo
// drops the laboratories and carries the beta population.
data {
  int<lower=1> K;
  array[K] int<lower=0> n;  // rats
  array[K] int<lower=0> y;  // with tumours
}
parameters {
  real log_ratio;  // log(alpha / beta)
  real log_size;   // log(alpha + beta)
  vector<lower=0, upper=1>[K] theta;
}
transformed parameters {
  real alpha = exp(log_size) * inv_logit(log_ratio);
  real beta = exp(log_size) * inv_logit(-log_ratio);
}
model {
  // p(alpha, beta) is proportional to (alpha + beta)^-2.5, and alpha * beta is the Jacobian.
  target += log(alpha) + log(beta) - 2.5 * log_size;
  theta ~ beta(alpha, beta);
  y ~ binomial(n, theta);
}
