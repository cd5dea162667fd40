data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real a;
  real c;
}
model {
  {a, c} ~ normal(0, 1);
  { }
  [a, c] ~ normal(0, 2);
  for (n in 1:N) {x[n], y[n]} ~ normal(a, exp(c));
}
