data {
  int<lower=1> N;
  vector[N] y;
  vector<lower=0>[N] w;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  real lp = 0;
  for (n in 1:N) {
    lp += w[n] * normal_lpdf(y[n] | mu, sigma);
  }
  target += lp;
}
