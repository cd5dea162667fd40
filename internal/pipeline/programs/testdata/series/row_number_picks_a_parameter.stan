data {
  int<lower=1> N;
  int<lower=1> T;
  vector[N] y;
}
parameters {
  vector[T] season;
}
model {
  for (n in 1:N) {
    y[n] ~ normal(season[n % T + 1], 1);
  }
}
