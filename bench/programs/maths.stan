// MathAch ~ SES + Minority + Sex + (1 | School)
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> school;
  matrix[N, K] X;
  vector[N] y;
}
parameters {
  real alpha;
  vector[K] beta;
  real<lower=0> sigma;
  real<lower=0> tau;
  vector[J] z;
}
transformed parameters {
  vector[J] u = tau * z;
}
model {
  alpha ~ student_t(3, 13, 8);
  beta ~ normal(0, 10);
  sigma ~ student_t(3, 0, 8);
  tau ~ student_t(3, 0, 8);
  z ~ std_normal();
  y ~ normal_id_glm(X, alpha + u[school], beta, sigma);
}
