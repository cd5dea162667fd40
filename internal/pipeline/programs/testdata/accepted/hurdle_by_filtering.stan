functions {
  int positives(array[] int k) {
    int count = 0;
    for (n in 1:size(k)) {
      count += k[n] > 0;
    }
    return count;
  }
}
data {
  int<lower=1> N;
  array[N] int<lower=0> k;
}
transformed data {
  int<lower=0, upper=N> some = positives(k);
  array[some] int<lower=1> kept;
  {
    int at = 1;
    for (n in 1:N) {
      if (k[n] > 0) {
        kept[at] = k[n];
        at += 1;
      }
    }
  }
}
parameters {
  real<lower=0, upper=1> theta;
  real<lower=0> lambda;
}
model {
  some ~ binomial(N, theta);
  kept ~ poisson(lambda);
  target += -some * log1m_exp(-lambda);
}
