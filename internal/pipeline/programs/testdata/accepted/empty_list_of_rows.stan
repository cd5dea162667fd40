// Like brms's xbeta, it lists the rows of each kind, and a list may be empty.
functions {
  real split_lpdf(vector y, real mu) {
    int low = 0;
    for (value in y) low += value < 0;
    array[low] int below;
    array[size(y) - low] int above;
    int k = 0;
    for (i in 1:size(y)) {
      if (y[i] < 0) {
        k += 1;
        below[k] = i;
      } else {
        above[i - k] = i;
      }
    }
    return normal_lpdf(y[below] | mu, 2) + normal_lpdf(y[above] | mu, 1);
  }
}
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
}
model {
  y ~ split(mu);
}
