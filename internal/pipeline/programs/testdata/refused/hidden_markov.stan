// hint: independent given the parameters
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  ordered[2] mu;
}
model {
  matrix[2, N] each;
  for (n in 1:N) {
    for (s in 1:2) {
      each[s, n] = normal_lpdf(y[n] | mu[s], 1);
    }
  }
  target += hmm_marginal(each, [[0.9, 0.1], [0.2, 0.8]], [0.5, 0.5]');  // refused: hmm_marginal
}
