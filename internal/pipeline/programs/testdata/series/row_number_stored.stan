data {
  int<lower=1> N;
  vector[N] y;
}
transformed data {
  array[N] int day;
  for (n in 1:N) {
    day[n] = n;
  }
}
parameters {
  real before;
  real after;
}
model {
  after ~ normal(0, 1);
  for (n in 1:N) {
    y[n] ~ normal(day[n] <= 5000 ? before : after, 1);
  }
}
