# A stanwvo belief. `stanwvo show` reads it; please do not edit it.
format: 1
engine: embedded 0.24.0
passed: true
check:
  max_kl: 0.05
  kl: 2.468e-29
  rhat: 1.003
  ess: 2596
  divergences: 0
  refit_shift: 0.02751
  refit_scale: 0.9857
virtual:
  unit: row
  count: 10
  weight: 40
  source: predictive
  real: []
reading:
  rows: [["N"]]
held:
  - {name: wvo_mean_age, expression: mean(age), value: "41"}
  - {name: wvo_sd_age, expression: sd(age), value: "6.667948595"}
  - {name: wvo_mean_dose, expression: mean(dose), value: "2.28"}
  - {name: wvo_sd_dose, expression: sd(dose), value: "2.226783353"}
settings:
  chains: 4
  iter-warmup: 1000
  iter-sampling: 1000
  adapt-delta: 0.8
  max-treedepth: 10
  metric: diag_e
  seed: 1
  size: 0
  tolerance: 1e-05
  max-kl: 0.05
  method: auto
  candidates: auto
  marginal: auto
  atoms: 10
posterior:
  - {name: a, mean: 4.7372633, sd: 0.15784, q5: 4.4816803, q50: 4.7373981, q95: 4.990795, rhat: 1.003, ess_bulk: 3920}
  - {name: 'b[1]', mean: 0.83765683, sd: 0.16212, q5: 0.57637867, q50: 0.83776077, q95: 1.1040556, rhat: 1.002, ess_bulk: 3780}
  - {name: 'b[2]', mean: -1.251433, sd: 0.16321, q5: -1.5186747, q50: -1.2532459, q95: -0.98091423, rhat: 1.001, ess_bulk: 4000}
  - {name: sigma, mean: 1.0018542, sd: 0.12542, q5: 0.81868814, q50: 0.99003327, q95: 1.2264605, rhat: 1.002, ess_bulk: 3480}
  - {name: age_slope, mean: 0.12562437, sd: 0.024313, q5: 0.086440179, q50: 0.12563996, q95: 0.16557651, rhat: 1.002, ess_bulk: 3780}
  - {name: dose_slope, mean: -0.56199137, sd: 0.073296, q5: -0.68200382, q50: -0.56280551, q95: -0.44050726, rhat: 1.001, ess_bulk: 4000}
history:
  - {command: fit, rows: 40, kept: 10, kl: 2.5e-29, batch: {rows: 40, fingerprint: 418befbf2300688d00b113addc9d06db}, posterior: [{name: a, mean: 4.73726, sd: 0.158}, {name: 'b[1]', mean: 0.837657, sd: 0.162}, {name: 'b[2]', mean: -1.25143, sd: 0.163}, {name: sigma, mean: 1.00185, sd: 0.125}, {name: age_slope, mean: 0.125624, sd: 0.0243}, {name: dose_slope, mean: -0.561991, sd: 0.0733}]}
program: |
  data {
    int<lower=2> N;
    vector[N] age;
    vector[N] dose;
    vector[N] y;
  }
  transformed data {
    vector[N] age_std = (age - mean(age)) / sd(age);
    vector[N] dose_std = (dose - mean(dose)) / sd(dose);
  }
  parameters {
    real a;
    vector[2] b;
    real<lower=0> sigma;
  }
  model {
    y ~ normal(a + b[1] * age_std + b[2] * dose_std, sigma);
  }
  generated quantities {
    real age_slope = b[1] / sd(age);
    real dose_slope = b[2] / sd(dose);
  }
starts:
  columns: [a, b.1, b.2, sigma]
  points: [[4.860902705060125, 0.975203075626148, -0.9385744268451567, 1.0588826380628518], [4.6260295951742885, 0.6148972896151067, -1.4004655099978907, 1.05691096989487], [4.505225901152252, 1.0587205738042513, -1.1185112901621728, 1.0177543435210163], [4.671328982095816, 1.0040781494153848, -1.4340452780082242, 0.9364904178996364]]
  step_size: 0.7416532666580014
  inv_metric: [0.024496470488551133, 0.025680551102973116, 0.028351741259452515, 0.014750902357957358]
digests:
  source: 8b624023c9f9705e81b337e1f556fa5979eeaa8d25a5e00964dc62bb25795968
  model: c4834f83bb483789d5c12b602b1d774c5ef0168fdd8e6305a5d431c4e83c8f60
  data: de09647d77f5bf1f6edd9720fa1972f640dcf90a37e91c5bfe7dceaefe3e3aa4
