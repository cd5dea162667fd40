data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> T;
  matrix[N, K] X;
  array[N] vector[T] Y;
}
transformed data {
  int width = cols(X);
  int length = dims(Y)[2];
}
parameters {
  matrix[length, width] beta;
  vector<lower=0>[size(Y[1])] sigma;
}
model {
  for (n in 1:rows(X)) {
    Y[n] ~ normal(beta * X[n]', sigma);
  }
}
