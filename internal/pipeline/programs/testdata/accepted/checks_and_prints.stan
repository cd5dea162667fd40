data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
}
transformed data {
  if (min(pos) <= 0) {
    reject("not positive");
  }
  for (n in 1:N) {
    if (is_nan(pos[n])) {
      reject("row ", n, " is missing");
    }
  }
  print(N, " rows");
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  profile("likelihood") {
    pos ~ lognormal(mu, sigma);
  }
}
