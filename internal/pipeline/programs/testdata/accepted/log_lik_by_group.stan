// explain: from log_lik
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  vector[J] a;
}
model {
  y ~ normal(a[g], 1);
}
generated quantities {
  vector[J] log_lik = rep_vector(0, J);
  for (n in 1:N) {
    log_lik[g[n]] += normal_lpdf(y[n] | a[g[n]], 1);
  }
}
