// explain: level drawn
data {
  int<lower=1> N;
  int<lower=2> C;
  vector[N] x;
  array[N] int<lower=1, upper=C> level;
}
parameters {
  real beta;
  ordered[C - 1] cut;
}
model {
  level ~ ordered_logistic(beta * x, cut);
}
