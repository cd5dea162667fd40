// What the embedded engine lacks of the language, in one program, since each costs a C++ build.
functions {
  real positive_jacobian(real x) {
    jacobian += x;
    return exp(x);
  }
}
data {
  int<lower=1> N;
  matrix[N, 1] X;
  array[N] tuple(real, int<lower=1, upper=3>) seen;
}
transformed data {
  matrix[N, 1] Q;
  matrix[1, 1] R;
  (Q, R) = qr_thin(X);
}
parameters {
  tuple(real, vector[1]) theta; // the log of a rate, and a slope
  complex z;
  column_stochastic_matrix[3, 2] P;
  sum_to_zero_matrix[2, 3] S;
}
transformed parameters {
  real rate = positive_jacobian(theta.1);
}
model {
  profile("prior") {
    rate ~ exponential(1);
    get_imag(z) ~ normal(get_real(z), 1);
    to_vector(S) ~ std_normal();
  }
  for (n in 1:N) {
    seen[n].1 ~ normal(get_real(z) + Q[n] * theta.2, 1);
    seen[n].2 ~ categorical(P[ : , 2]);
    seen[n].2 ~ poisson(rate);
  }
}
generated quantities {
  real slope = theta.2[1] / R[1, 1];
}
