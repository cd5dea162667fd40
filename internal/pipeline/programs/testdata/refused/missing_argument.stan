// hint: Stan's own message
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real<lower=0> sigma;
}
model {
  y ~ student_t(sigma);  // refused: student_t
}
