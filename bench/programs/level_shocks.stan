// A local level with a season, not centred.
data { int T; int S; vector[T] y; }
parameters { real start; vector[T] z; vector[S - 1] free; real<lower=0> step; real<lower=0> sigma; }
transformed parameters { vector[T] level = start + step * cumulative_sum(z); }
model {
  vector[S] season = append_row(free, -sum(free));
  start ~ normal(0, 10); z ~ std_normal();
  free ~ normal(0, 2); step ~ normal(0, 1); sigma ~ normal(0, 1);
  for (t in 1:T) y[t] ~ normal(level[t] + season[(t - 1) % S + 1], sigma);
}
