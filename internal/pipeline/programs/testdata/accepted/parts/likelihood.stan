y ~ normal(mu, 1);
