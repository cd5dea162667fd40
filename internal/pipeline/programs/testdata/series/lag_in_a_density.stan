functions {
  real ar_lpdf(vector y, real rho) {
    real lp = 0;
    for (n in 2:rows(y)) {
      lp += normal_lpdf(y[n] | rho * y[n - 1], 1);
    }
    return lp;
  }
}
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  y ~ ar(rho);
}
