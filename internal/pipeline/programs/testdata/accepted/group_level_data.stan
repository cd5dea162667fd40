// explain: their number, J, may grow
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
  vector[J] v;
}
parameters {
  vector[J] a;
  real gamma;
}
model {
  a ~ normal(gamma * (v - mean(v)), 1);
  y ~ normal(a[g], 1);
}
