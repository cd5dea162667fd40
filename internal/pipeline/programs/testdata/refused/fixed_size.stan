// hint: a size from the data block
data {
  array[30] int b;
}
parameters {
  real<lower=0, upper=1> p;
}
model {
  b ~ bernoulli(p);  // refused: no integer in the data block counts the rows of b
}
