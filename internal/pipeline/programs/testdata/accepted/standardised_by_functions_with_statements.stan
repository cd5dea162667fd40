// held: mean(X[:, columns_k]), sd(X[:, columns_k]), mean(y), sd(y)
functions {
  vector scale(vector v, real by) {
    int n = rows(v);
    real mean = mean(v);
    vector[n] out;
    for (i in 1:n) {
      out[i] = (v[i] - mean) / sd(v) * (1 / by);
    }
    return out;
  }
  matrix columns(matrix A) {
    matrix[rows(A), cols(A)] out;
    for (k in 1:cols(A)) {
      out[:, k] = scale(A[:, k], 2);
    }
    return out;
  }
}
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[N, K] Z = columns(X);
  vector[N] outcome;
  if (K > 0) outcome = scale(y, 1);
}
parameters {
  vector[K] beta;
  real<lower=0> sigma;
}
model {
  outcome ~ normal(Z * beta, sigma);
}
