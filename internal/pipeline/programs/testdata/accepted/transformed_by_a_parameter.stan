data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
}
parameters {
  real<lower=0.1, upper=2> lambda;
  real mu;
  real<lower=0> sigma;
}
model {
  vector[N] boxed;
  for (n in 1:N) {
    boxed[n] = (pos[n] ^ lambda - 1) / lambda;
  }
  boxed ~ normal(mu, sigma);
  target += (lambda - 1) * sum(log(pos));
}
