// hint: use mean()
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
transformed data {
  real m = 0;  // refused: m carries a value
  vector[N] z;
  for (n in 1:N) {
    m += x[n];
  }
  m /= N;
  z = x - m;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ normal(alpha + beta * z, sigma);
}
