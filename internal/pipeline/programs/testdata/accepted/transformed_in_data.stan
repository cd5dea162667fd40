// explain: pos drawn
// held: mean(log_pos), sd(log_pos)
data {
  int<lower=1> N;
  vector[N] x;
  vector<lower=0>[N] pos;
}
transformed data {
  vector[N] log_pos = log(pos);
  vector[N] scaled = (log_pos - mean(log_pos)) / sd(log_pos);
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  scaled ~ normal(alpha + beta * x, sigma);
}
