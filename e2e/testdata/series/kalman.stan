// A local level, filtered in a function.
functions {
  real local_level_lpdf(vector y, real noise, real drift) {
    real level = y[1];
    real variance = square(noise);
    real total = 0;
    for (t in 2:rows(y)) {
      real ahead = variance + square(drift);
      real spread = ahead + square(noise);
      total += normal_lpdf(y[t] | level, sqrt(spread));
      level += ahead / spread * (y[t] - level);
      variance = ahead * (1 - ahead / spread);
    }
    return total;
  }
}
data {
  int<lower=2> N;
  vector[N] y;
}
parameters {
  real<lower=0> noise;
  real<lower=0> drift;
}
model {
  noise ~ normal(0, 2);
  drift ~ normal(0, 2);
  y ~ local_level(noise, drift);
}
generated quantities {
  real expected = y[1];
  {
    real variance = square(noise);
    for (t in 2:N) {
      real ahead = variance + square(drift);
      real gain = ahead / (ahead + square(noise));
      expected += gain * (y[t] - expected);
      variance = ahead * (1 - gain);
    }
  }
}
