data {int N; int T; array[N] int b;}
parameters {real a;}
model {a ~ normal(0, 1); for (t in 1:T) for (n in 1:N) b[n] ~ bernoulli_logit(a * t);}
