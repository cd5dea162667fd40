// Two hidden states, summed out by the forward algorithm.
data {
  int<lower=1> N;
  array[N] real y;
}
parameters {
  ordered[2] mu;
  vector<lower=0, upper=1>[2] stay;
}
model {
  real first = 0.5;
  mu ~ normal([-1, 2], 1);
  stay ~ beta(4, 1);
  for (t in 1:N) {
    real low = first * exp(normal_lpdf(y[t] | mu[1], 1));
    real both = low + (1 - first) * exp(normal_lpdf(y[t] | mu[2], 1));
    target += log(both);
    first = low / both * stay[1] + (1 - low / both) * (1 - stay[2]);
  }
}
