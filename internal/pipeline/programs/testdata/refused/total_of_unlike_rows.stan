// hint: row by row
data {
  int<lower=1> N;
  vector[N] x;
  array[N] int<lower=0> k;
}
parameters {
  real beta;
}
model {
  sum(k) ~ poisson(sum(exp(beta * x)));  // refused: combines all the rows
}
