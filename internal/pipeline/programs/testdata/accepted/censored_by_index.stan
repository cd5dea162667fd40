data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> cens;
}
transformed data {
  int seen = 0;
  int lost = 0;
  array[N] int which_seen;
  array[N] int which_lost;
  for (n in 1:N) {
    if (cens[n] == 0) {
      seen += 1;
      which_seen[seen] = n;
    } else {
      lost += 1;
      which_lost[lost] = n;
    }
  }
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += logistic_lpdf(y[which_seen[1:seen]] | mu, sigma);
  target += logistic_lccdf(y[which_lost[1:lost]] | mu, sigma);
}
