// hint: columns
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  real before = 0;  // refused: before carries a value from one row to the next
  for (n in 1:N) {
    y[n] ~ normal(rho * before, 1);
    before = y[n];
  }
}
