functions {
  vector lagged(vector y) {
    vector[rows(y)] out = rep_vector(0, rows(y));
    for (n in 2:rows(y)) {
      out[n] = y[n - 1];
    }
    return out;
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
  y ~ normal(rho * lagged(y), 1);
}
