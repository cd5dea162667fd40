// explain: constants: C, terms, widths, concentration
data {
  int<lower=1> N;
  int<lower=2> C;
  vector[N] y;
  array[N] int<lower=1, upper=C> level;
  int terms;
  array[terms] int widths;
  vector[widths[1]] concentration;
}
parameters {
  simplex[widths[1]] step_size;
}
transformed parameters {
  real lprior = dirichlet_lpdf(step_size | concentration);
}
model {
  target += lprior;
  y ~ normal(cumulative_sum(step_size)[level], 1);
}
