// Each team's attack and defence, from the goals of its games.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> home;
  array[N] int<lower=1, upper=J> away;
  array[N] int<lower=0> home_goals;
  array[N] int<lower=0> away_goals;
}
parameters {
  real base;
  real advantage;
  real<lower=0> tau_attack;
  real<lower=0> tau_defence;
  vector[J] z_attack;
  vector[J] z_defence;
}
transformed parameters {
  vector[J] attack = tau_attack * z_attack;
  vector[J] defence = tau_defence * z_defence;
}
model {
  base ~ normal(0, 1);
  advantage ~ normal(0, 1);
  tau_attack ~ normal(0, 1);
  tau_defence ~ normal(0, 1);
  z_attack ~ std_normal();
  z_defence ~ std_normal();
  home_goals ~ poisson_log(base + advantage + attack[home] - defence[away]);
  away_goals ~ poisson_log(base + attack[away] - defence[home]);
}
