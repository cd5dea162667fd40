// hint: holds for all future rows
data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
}
transformed data {
  real fastest = min(pos);
}
parameters {
  real<lower=0, upper=fastest> delay;  // refused: the bound fastest on delay depends on the rows
}
model {
  pos - delay ~ exponential(1);
}
