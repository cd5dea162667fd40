// held: max(g)
data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=1> g;
}
transformed data {
  int J = max(g);
}
parameters {
  vector[J] a;
}
model {
  a ~ normal(0, 1);
  y ~ normal(a[g], 1);
}
