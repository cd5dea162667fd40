// explain: one row at a time
// explain: B drawn
data {
  int<lower=1> N;
  int<lower=1> T;
  array[N, T] int<lower=0, upper=1> B;
}
parameters {
  real beta;
}
transformed parameters {
  matrix[N, T] so_far;
  for (n in 1:N) {
    so_far[n, 1] = 0;
    for (t in 2:T) {
      so_far[n, t] = so_far[n, t - 1] + B[n, t - 1];
    }
  }
}
model {
  for (n in 1:N) {
    for (t in 1:T) {
      B[n, t] ~ bernoulli_logit(beta * so_far[n, t]);
    }
  }
}
