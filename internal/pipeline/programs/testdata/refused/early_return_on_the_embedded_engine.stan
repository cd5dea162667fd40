// hint: --engine cmdstan
functions {
  void prior_lp(real mu, int flat) {
    if (flat) {
      return;  // refused: early return
    }
    mu ~ std_normal();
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
  prior_lp(mu, 1);
  y ~ normal(mu, 1);
}
