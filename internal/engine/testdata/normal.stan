// The one program of the engine tests, since each costs a C++ build. The data choose its faults.
data {
  int<lower=0> K;
  int<lower=0> N;
  vector[N] y;
  real given;
  real limit; // above which mu makes the generated quantities throw
  real wall; // above which mu makes the model throw
}
parameters {
  vector[K] e;
  real mu;
  real<lower=0> tau;
  matrix[2, 3] M;
}
model {
  if (mu > wall) reject("mu is beyond the wall");
  target += -0.5 * (dot_self(e) + square(mu) + dot_self(to_vector(M))) - tau;
  target += -0.5 * dot_self(y - mu);
}
generated quantities {
  real twice = 2 * mu;
  real corner = M[1, 2];
  real same = given;
  real noise = normal_rng(0, 1);
  if (mu > limit) reject("mu is above the limit");
}
