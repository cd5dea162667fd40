// A padded matrix, with a length for each subject.
data {
  int<lower=1> J;
  int<lower=1> T;
  array[J] int<lower=0, upper=T> length;
  matrix[J, T] X;
  array[J, T] int<lower=0, upper=1> Y;
}
parameters {
  real a;
  real b;
  real<lower=0> tau;
  vector<offset=a, multiplier=tau>[J] ability;
}
model {
  a ~ normal(0, 2);
  b ~ normal(0, 2);
  tau ~ normal(0, 2);
  ability ~ normal(a, tau);
  for (j in 1:J) {
    for (t in 1:length[j]) {
      Y[j, t] ~ bernoulli_logit(ability[j] + b * X[j, t]);
    }
  }
}
