// hint: holds for all future rows
data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
}
parameters {
  real<lower=max(pos)> top;  // refused: the bound max(pos) on top depends on the rows
}
model {
  pos ~ uniform(0, top);
}
