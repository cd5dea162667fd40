// held: mean(x), sd(x), mean(log(pos)), sd(log(pos))
functions {
  vector standardise(vector v) {
    return (v - mean(v)) / sd(v);
  }
}
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
  vector<lower=0>[N] pos;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ normal(alpha * standardise(x) + beta * standardise(log(pos)), sigma);
}
