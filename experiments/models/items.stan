// A two-parameter item-response model.
data {
  int<lower=1> J;
  int<lower=1> I;
  array[J, I] int<lower=0, upper=1> y;
}
parameters {
  vector[J] ability;
  vector<lower=0>[I] discrimination;
  vector[I] difficulty;
}
model {
  ability ~ std_normal();
  discrimination ~ lognormal(0, 0.5);
  difficulty ~ normal(0, 2);
  for (i in 1:I) {
    y[ : , i] ~ bernoulli_logit(discrimination[i] * (ability - difficulty[i]));
  }
}
