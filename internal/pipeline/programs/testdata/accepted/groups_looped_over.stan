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
  for (j in 1:J) {
    a[j] ~ normal(0, 1);
    for (n in 1:N) {
      if (g[n] == j) {
        y[n] ~ normal(a[j], 1);
      }
    }
  }
}
