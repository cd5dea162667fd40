// An epidemic by the renewal equation, whose reproduction number walks from week to week.
data { int T; int G; vector[G] interval; array[T] int cases; }
transformed data {
  int W = (T + 6) %/% 7;
  vector[G] backwards = reverse(interval);
}
parameters { real log_seed; real start; vector[W - 1] z; real<lower=0> step; real<lower=0> noise; }
transformed parameters { vector[W] R = exp(start + step * append_row(0, cumulative_sum(z))); }
model {
  vector[G + T] infected = rep_vector(exp(log_seed), G + T);
  for (t in 1:T) infected[G + t] = R[(t + 6) %/% 7] * dot_product(infected[t:t + G - 1], backwards);
  log_seed ~ normal(4, 1); start ~ normal(0, 0.3); z ~ std_normal(); step ~ normal(0, 0.2); noise ~ normal(0, 0.5);
  cases ~ neg_binomial_2(infected[G + 1:], inv_square(noise));
}
