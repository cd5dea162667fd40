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
  k ~ multinomial(softmax(beta * x));  // refused: combines all the rows
}
