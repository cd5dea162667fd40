data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
transformed data {
  array[J] int n = rep_array(0, J);
  vector[J] m = rep_vector(0, J);
  for (i in 1:N) {
    n[g[i]] += 1;
    m[g[i]] += y[i];
  }
}
parameters {
  vector[J] a;
}
model {
  for (j in 1:J) {
    if (n[j] > 0) {
      m[j] / n[j] ~ normal(a[j], 1 / sqrt(n[j]));
    }
  }
}
