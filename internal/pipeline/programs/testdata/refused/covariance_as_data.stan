// hint: no row refers to another
data {
  int<lower=1> N;
  vector[N] y;
  matrix[N, N] kinship;  // refused: kinship grows with the N rows
}
parameters {
  real mu;
}
model {
  y ~ multi_normal(rep_vector(mu, N), kinship);
}
