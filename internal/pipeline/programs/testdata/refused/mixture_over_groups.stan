// hint: row by row
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  ordered[2] mu;
}
model {
  matrix[J, 2] lp = rep_matrix(0, J, 2);
  for (n in 1:N) {
    for (s in 1:2) {
      lp[g[n], s] += normal_lpdf(y[n] | mu[s], 1);
    }
  }
  for (j in 1:J) {
    target += log_sum_exp(lp[j]);  // refused: is not a sum of one term for each row
  }
}
