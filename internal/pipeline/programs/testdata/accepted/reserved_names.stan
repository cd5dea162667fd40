// note: Stan now reserves the word offset
// stanc: old
data {
  int<lower=1> N;
  array[N] int<lower=0> k;
  vector[N] offset;
}
transformed data {
  real lower = 0;
}
parameters {
  real<lower=lower> multiplier;
}
model {
  k ~ poisson(multiplier * exp(offset));
}
