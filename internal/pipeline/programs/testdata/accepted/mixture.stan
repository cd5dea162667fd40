// explain: real rows, because
data {
  int<lower=1> N;
  int<lower=2> C;
  vector[N] y;
}
parameters {
  simplex[C] theta;
  ordered[C] mu;
}
model {
  vector[C] log_theta = log(theta);
  for (n in 1:N) {
    vector[C] lps = log_theta;
    for (c in 1:C) {
      lps[c] += normal_lpdf(y[n] | mu[c], 1);
    }
    target += log_sum_exp(lps);
  }
}
