data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> omega;
  real<lower=0, upper=1> alpha;
  real<lower=0, upper=1 - alpha> beta;
}
transformed parameters {
  vector<lower=0>[N] sigma;
  sigma[1] = 1;
  for (t in 2:N) {
    sigma[t] = sqrt(omega + alpha * square(y[t - 1] - mu) + beta * square(sigma[t - 1]));
  }
}
model {
  mu ~ normal(0, 1);
  omega ~ normal(0, 1);
  y ~ normal(mu, sigma);
}
generated quantities {
  real next_sigma = sqrt(omega + alpha * square(y[N] - mu) + beta * square(sigma[N]));
}
