// hint: any order
data {
  int<lower=1> N;
  vector[N] x;
}
parameters {
  real beta;
}
model {
  for (n in 1:N) {
    target += beta * x[n] - log_sum_exp(beta * x[n:N]);  // refused: picks rows by their position
  }
}
