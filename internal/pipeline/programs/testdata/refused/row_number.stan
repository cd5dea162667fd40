// hint: pass it as a column
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  for (n in 1:N) {
    y[n] ~ normal(beta * n, 1);  // refused: depends on the row number, n
  }
}
