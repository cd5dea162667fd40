// held: mean(X[:, means_k])
functions {
  row_vector means(matrix A) {
    row_vector[cols(A)] out;
    for (k in 1:cols(A)) {
      out[k] = mean(A[:, k]);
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
  row_vector[K] centre = means(X);
  matrix[N, K] Z = X - rep_matrix(centre, N);
}
parameters {
  vector[K] beta;
}
model {
  y ~ normal(Z * beta, 1);
}
