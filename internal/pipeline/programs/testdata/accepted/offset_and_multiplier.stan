// held: mean(y), sd(y)
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  real<offset=mean(y), multiplier=sd(y)> mu;
  real<lower=0> tau;
  vector<offset=mu, multiplier=tau>[J] a;
}
model {
  a ~ normal(mu, tau);
  y ~ normal(a[g], 1);
}
