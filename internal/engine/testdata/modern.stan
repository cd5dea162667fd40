// What the embedded engine lacks of the language, in one program, since each costs a C++ build.
functions {
  real positive_jacobian(real x) {
    jacobian += x;
    return exp(x);
  }
}
data {
  int<lower=0> K;
  array[2] tuple(real, int) given;
}
parameters {
  tuple(real<lower=0>, vector[K]) t;
  array[2, 2] tuple(real, tuple(real, vector[2])) w;
  complex z;
  real raw;
  column_stochastic_matrix[2, 2] P;
}
transformed parameters {
  real scale = positive_jacobian(raw);
}
model {
  target += -t.1 - 0.5 * dot_self(t.2) - scale;
  for (i in 1:2) {
    for (j in 1:2) {
      target += -0.5 * (square(w[i, j].1 - 10 * i - j) + square(w[i, j].2.1) + dot_self(w[i, j].2.2 - [1, 2]'));
    }
  }
  target += -0.5 * (square(get_real(z) - given[2].1) + square(get_imag(z) - given[2].2)) + 2 * log(P[1, 2]);
}
generated quantities {
  tuple(real, complex) copy = (w[1, 2].1 + w[2, 1].2.2[2], 2 * z);
}
