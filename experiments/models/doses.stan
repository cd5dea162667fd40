// One compartment with first-order absorption. Each subject has a clearance and a volume.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> subject;
  vector<lower=0>[J] dose;
  vector<lower=0>[N] hours;
  vector<lower=0>[N] concentration;
}
parameters {
  vector[2] typical;
  // Faster than elimination, or plain Stan finds the mode in which the two have changed places.
  real<lower=exp(typical[1] - typical[2])> absorption;
  vector<lower=0>[2] omega;
  real<lower=0> sigma;
  matrix[J, 2] z;
}
model {
  vector[J] clearance = exp(typical[1] + omega[1] * z[ : , 1]);
  vector[J] volume = exp(typical[2] + omega[2] * z[ : , 2]);
  vector[N] elimination = clearance[subject] ./ volume[subject];
  vector[N] expected = dose[subject] ./ volume[subject] * absorption ./ (absorption - elimination)
                       .* (exp(-elimination .* hours) - exp(-absorption * hours));
  absorption ~ lognormal(0.4, 0.3);
  typical ~ normal([1, 3.5], 0.3);
  omega ~ normal(0, 0.5);
  sigma ~ normal(0, 0.5);
  to_vector(z) ~ std_normal();
  concentration ~ lognormal(log(expected), sigma);
}
