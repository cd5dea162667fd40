// Weighted by stanwvo. With its data.json this program gives the posterior so far: weighted
// virtual rows stand in for the data already seen. To fit more data as well, lay the new
// rows and N over data.json. Everything added begins with wvo_.
functions {
  // The log likelihood of each row.
  vector wvo_log_lik(int N, vector y, vector age_std, vector dose_std, real a, vector b, real sigma) {
    vector[N] wvo_ll = rep_vector(0, N);
    vector[N] wvo_arg = a + b[1] * age_std + b[2] * dose_std;
    for (wvo_n in 1:N) {
      wvo_ll[wvo_n] += normal_lpdf(y[wvo_n] | wvo_arg[wvo_n], sigma);
    }
    return wvo_ll;
  }
}
data {
  int<lower=0> N;
  vector[N] age;
  vector[N] dose;
  vector[N] y;
  real wvo_mean_age;  // mean(age), held at its first value
  real wvo_sd_age;  // sd(age), held at its first value
  real wvo_mean_dose;  // mean(dose), held at its first value
  real wvo_sd_dose;  // sd(dose), held at its first value
  int<lower=0> wvo_N;
  vector[wvo_N] wvo_age;
  vector[wvo_N] wvo_dose;
  vector[wvo_N] wvo_y;
  vector<lower=0>[wvo_N] wvo_weight;
}
transformed data {
  vector[N] age_std = (age - wvo_mean_age) / wvo_sd_age;
  vector[N] dose_std = (dose - wvo_mean_dose) / wvo_sd_dose;
  vector[wvo_N] wvo_age_std = (wvo_age - wvo_mean_age) / wvo_sd_age;
  vector[wvo_N] wvo_dose_std = (wvo_dose - wvo_mean_dose) / wvo_sd_dose;
}
parameters {
  real a;
  vector[2] b;
  real<lower=0> sigma;
}
model {
  if (N > 0) y ~ normal(a + b[1] * age_std + b[2] * dose_std, sigma);
  if (wvo_N > 0) {
    target += dot_product(wvo_weight, wvo_log_lik(wvo_N, wvo_y, wvo_age_std, wvo_dose_std, a, b, sigma));
  }
}
generated quantities {
  real age_slope = b[1] / wvo_sd_age;
  real dose_slope = b[2] / wvo_sd_dose;
}
