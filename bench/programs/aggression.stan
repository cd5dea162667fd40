// r2 ~ Anger + Gender + (1 | id) + (1 | item), Bernoulli
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> J;
  int<lower=1> I;
  array[N] int<lower=1, upper=J> person;
  array[N] int<lower=1, upper=I> item;
  matrix[N, K] X;
  array[N] int<lower=0, upper=1> y;
}
parameters {
  real alpha;
  vector[K] beta;
  real<lower=0> tau_person;
  real<lower=0> tau_item;
  vector[J] z_person;
  vector[I] z_item;
}
transformed parameters {
  vector[J] u_person = tau_person * z_person;
  vector[I] u_item = tau_item * z_item;
}
model {
  alpha ~ student_t(3, 0, 2.5);
  beta ~ normal(0, 2.5);
  tau_person ~ student_t(3, 0, 2.5);
  tau_item ~ student_t(3, 0, 2.5);
  z_person ~ std_normal();
  z_item ~ std_normal();
  y ~ bernoulli_logit_glm(X, alpha + u_person[person] + u_item[item], beta);
}
