// note: the series is kept whole
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  real rho;
}
model {
  vector[J] last = rep_vector(0, J);
  for (n in 1:N) {
    y[n] ~ normal(rho * last[g[n]], 1);
    last[g[n]] = y[n];
  }
}
