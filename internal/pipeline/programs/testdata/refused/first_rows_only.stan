// hint: any order
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
}
parameters {
  real mu;
}
model {
  for (m in 1:M) {
    y[m] ~ normal(mu, 1);  // refused: picks rows by their position
  }
}
