// hint: column
data {
  int<lower=1> N;
  vector[N] y;
}
transformed data {
  vector[N] noise = to_vector(normal_rng(rep_vector(0, N), 1));  // refused: normal_rng
}
parameters {
  real mu;
}
model {
  y + noise ~ normal(mu, 1);
}
