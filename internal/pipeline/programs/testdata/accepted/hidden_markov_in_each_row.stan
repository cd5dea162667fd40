data {
  int<lower=1> N;
  int<lower=1> T;
  array[N] vector[T] Y;
}
parameters {
  ordered[2] mu;
  real<lower=0, upper=1> stay;
}
model {
  for (n in 1:N) {
    vector[2] forward = rep_vector(log(0.5), 2);
    for (t in 1:T) {
      vector[2] before = forward;
      for (s in 1:2) {
        forward[s] = log_mix(stay, before[s], before[3 - s]) + normal_lpdf(Y[n, t] | mu[s], 1);
      }
    }
    target += log_sum_exp(forward);
  }
}
