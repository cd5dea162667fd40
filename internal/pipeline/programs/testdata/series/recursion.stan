// note: the series is kept whole
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real<lower=0, upper=1> keep;
}
transformed parameters {
  vector[N] level;
  level[1] = 0;
  for (n in 2:N) {
    level[n] = keep * level[n - 1] + (1 - keep) * y[n - 1];
  }
}
model {
  y ~ normal(level, 1);
}
