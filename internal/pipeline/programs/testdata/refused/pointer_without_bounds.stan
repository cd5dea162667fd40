// hint: columns
data {
  int<lower=1> N;
  vector[N] y;
  array[N] int next;
}
parameters {
  real rho;
}
model {
  y ~ normal(rho * y[next], 1);  // refused: picks rows by their position
}
