// A local level with a season, centred.
data { int T; int S; vector[T] y; }
parameters { vector[T] level; vector[S - 1] free; real<lower=0> step; real<lower=0> sigma; }
model {
  vector[S] season = append_row(free, -sum(free));
  level[1] ~ normal(0, 10);
  level[2:T] ~ normal(level[1:T - 1], step);
  free ~ normal(0, 2); step ~ normal(0, 1); sigma ~ normal(0, 1);
  for (t in 1:T) y[t] ~ normal(level[t] + season[(t - 1) % S + 1], sigma);
}
generated quantities { real next = normal_rng(level[T], step); }
