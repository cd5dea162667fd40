data {
  int<lower=1> N;
  array[N] int<lower=0, upper=1> b;
}
transformed data {
  int successes = sum(b);
}
parameters {
  real<lower=0, upper=1> theta;
}
model {
  theta ~ beta(1 + successes, 1 + N - successes);
}
