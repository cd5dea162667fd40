data {
  int<lower=1> N;
  int<lower=2> C;
  vector[N] y;
  array[N] int<lower=1, upper=C> level;
}
parameters {
  vector[C] mu;
}
model {
  real m;
  vector[2] both;
  for (n in 1:N) {
    if (level[n] == 1) {
      m = mu[1];
    }
    if (level[n] > 1) {
      m = mu[1] + mu[level[n]];
    }
    both[1] = m;
    both[2] = both[1] * 2;
    y[n] ~ normal(both[2], 1);
  }
}
