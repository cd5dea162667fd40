// stanc: 2.39
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  array[2] tuple(real, vector<lower=0>[2]) theta;
  complex c;
}
model {
  y ~ normal(theta[1].1 + get_imag(c) * x, theta[2].2[1]);
}
