// Weighted by stanwvo. With its data.json this program gives the posterior so far: weighted
// virtual rows stand in for the data already seen. To fit more data as well, lay the new
// rows and N over data.json. Everything added begins with wvo_.
// generated with brms 2.18.0
functions {
  // The log likelihood of each row.
  vector wvo_log_lik(int N, vector Y, int prior_only, matrix Xc, vector b, real Intercept, real sigma) {
    vector[N] wvo_ll = rep_vector(0, N);
    if (!prior_only) {
      vector[N] wvo_eta = Intercept + Xc * b;
      for (wvo_n in 1:N) {
        wvo_ll[wvo_n] += normal_lpdf(Y[wvo_n] | wvo_eta[wvo_n], sigma);
      }
    }
    return wvo_ll;
  }
}
data {
  int<lower=0> N;  // total number of observations
  vector[N] Y;  // response variable
  int<lower=1> K;  // number of population-level effects
  matrix[N, K] X;  // population-level design matrix
  int prior_only;  // should the likelihood be ignored?
  array[K] real wvo_mean_X;  // mean(X[, i]), held at its first value
  int<lower=0> wvo_N;
  vector[wvo_N] wvo_Y;
  matrix[wvo_N, K] wvo_X;
  vector<lower=0>[wvo_N] wvo_weight;
}
transformed data {
  int Kc = K - 1;
  matrix[N, Kc] Xc;  // centered version of X without an intercept
  vector[Kc] means_X;  // column means of X before centering
  for (i in 2:K) {
    means_X[i - 1] = wvo_mean_X[i];
    if (N > 0) Xc[, i - 1] = X[, i] - means_X[i - 1];
  }
  matrix[wvo_N, Kc] wvo_Xc;
  vector[Kc] wvo_means_X;
  for (wvo_i in 2:K) {
    wvo_means_X[wvo_i - 1] = wvo_mean_X[wvo_i];
    if (wvo_N > 0) wvo_Xc[, wvo_i - 1] = wvo_X[, wvo_i] - wvo_means_X[wvo_i - 1];
  }
}
parameters {
  vector[Kc] b;  // population-level effects
  real Intercept;  // temporary intercept for centered predictors
}
transformed parameters {
  real sigma = 1;  // dispersion parameter
  real lprior = 0;  // prior contributions to the log posterior
}
model {
  // likelihood including constants
  if (!prior_only) {
    if (N > 0) target += normal_id_glm_lpdf(Y | Xc, Intercept, b, sigma);
  }
  // priors including constants
  target += lprior;
  if (wvo_N > 0) {
    target += dot_product(wvo_weight, wvo_log_lik(wvo_N, wvo_Y, prior_only, wvo_Xc, b, Intercept, sigma));
  }
}
generated quantities {
  // actual population-level intercept
  real b_Intercept = Intercept - dot_product(means_X, b);
}

