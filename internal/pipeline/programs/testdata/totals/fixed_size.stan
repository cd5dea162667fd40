data {
  array[30] int b;
}
parameters {
  real<lower=0, upper=1> p;
}
model {
  b ~ bernoulli(p);
}
