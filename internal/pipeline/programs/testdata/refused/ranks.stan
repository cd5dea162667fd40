// hint: column
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  sort_asc(y) ~ normal(beta * x, 1);  // refused: sort_asc(y) depends on the order of the rows
}
