// hint: as columns
data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=1, upper=N> next;  // refused: points from one row to another
}
parameters {
  real rho;
}
model {
  y ~ normal(rho * y[next], 1);
}
