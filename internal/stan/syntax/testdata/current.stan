// Every construct of the current language.
functions {
  real decay(real t);
  real decay(real t) {
    return t <= 0 ? 1 : 0.5 * decay(t - 1);
  }
  tuple(real, array[] int) pair(data array[,] real x, tuple(int, vector) t) {
    return (x[1, 1], {t.1, 2});
  }
  void check(complex_matrix z) {
    if (rows(z) == 0) reject("empty: ", z);
    else if (!(cols(z) > 0) || rows(z) != 2 && 1) fatal_error("# not // a /* comment");
    else return;
  }
  real shift_jacobian(real x) {
    jacobian += x;
    return exp(x);
  }
}
data {
  int<lower=0> N;
  array[N, 2] real<upper=1_000, lower=-.5> y;
  array[2] tuple(real<lower=0>, tuple(int, matrix[N, N])) nested;
  complex z;
}
transformed data {
  complex w = 2i + 1.5e-3i;
  real a = 1.;
  int k = 7 %/% 2 % 3;
  (a, k) = (nested[1].1, nested[2].2.1);
  vector[N] v = nested[1].2.2 \ rep_vector(1E2, N) .^ 2;
  v .*= v;
  v[2:] ./= v[:N - 1];
  row_vector[2] r = [1, 2];
  matrix[2, 2] m = [r, [3, 4]]';
  print(m[1]', m[, 1], m[:, 1:2], r[], -a ^ -2);
}
parameters {
  real<offset=a, multiplier=2 * a> mu;
  real<lower=0> sigma;
  sum_to_zero_vector[3] s;
  sum_to_zero_matrix[2, 3] S;
  row_stochastic_matrix[2, 3] R;
  column_stochastic_matrix[2, 3] C;
  cholesky_factor_cov[3, 2] L;
  array[2] simplex[3] p;
}
transformed parameters {
  real tau = shift_jacobian(mu);
  jacobian += mu;
}
model {
  profile("priors") {
    sigma ~ normal(0, 1) T[0, ];
    mu ~ normal(0, 1) T[ , 10];
    s ~ std_normal();
  }
  for (row in y) /* one row at a time */ target += normal_lupdf(row | mu, sigma);
  for (n in 1:N) {
    while (target() > 0) break;
    if (n > 1) continue;
    ;
  }
  target += std_normal_lpdf(mu |);
}
generated quantities {
}
