functions {
  vector lagged(vector y, array[] int late) {
    vector[rows(y)] out = rep_vector(0, rows(y));
    for (n in 2:rows(y)) {
      out[n] = late[n] * y[n - 1];
    }
    return out;
  }
}
data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> late;
}
parameters {
  real mu;
}
model {
  y ~ normal(lagged(y, late) * 0.5 + mu, 1);
}
