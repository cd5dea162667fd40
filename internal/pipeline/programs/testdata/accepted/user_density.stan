// explain: real rows, because
// explain: no way to draw from laplace
functions {
  real laplace_lpdf(vector y, vector mu, real sigma) {
    real lp = 0;
    for (n in 1:rows(y)) {
      lp += -log(sigma) - abs(y[n] - mu[n]) / sigma;
    }
    return lp;
  }
}
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  y ~ laplace(alpha + beta * x, sigma);
}
