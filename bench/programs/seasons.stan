// Ratings that take a step between seasons.
data {
  int N; int J; int S;
  array[N] int<lower=1, upper=J> home; array[N] int<lower=1, upper=J> away; array[N] int<lower=1, upper=S> season;
  vector[N] margin;
}
parameters { matrix[S, J] z; real edge; real<lower=0> spread; real<lower=0> step; real<lower=0> sigma; }
transformed parameters {
  matrix[S, J] rating;
  rating[1] = spread * z[1];
  for (s in 2:S) rating[s] = rating[s - 1] + step * z[s];
}
model {
  vector[N] mu;
  for (n in 1:N) mu[n] = edge + rating[season[n], home[n]] - rating[season[n], away[n]];
  to_vector(z) ~ std_normal(); edge ~ normal(0, 1); spread ~ normal(0, 1); step ~ normal(0, 0.5); sigma ~ normal(0, 2);
  margin ~ normal(mu, sigma);
}
