# A stanwvo belief. `stanwvo show` reads it; please do not edit it.
format: 2
route: rows
engine: embedded 0.24.0
passed: true
check:
  max_kl: 0.05
  kl: 6.358e-29
  total_kl: 6.358e-29
  rhat: 1.008
  ess: 767.6
  divergences: 0
  refit_shift: 0.06786
  refit_scale: 1.028
virtual:
  unit: row
  count: 5
  weight: 50
  source: predictive
  real: []
reading:
  rows: [["N"]]
  summaries: [400]
held:
  - {name: wvo_mean_X, expression: 'mean(X[, i])', value: '[0, 0]'}
settings:
  chains: 2
  iter-warmup: 300
  iter-sampling: 600
  adapt-delta: 0.8
  max-treedepth: 10
  metric: diag_e
  seed: 1
  size: 0
  tolerance: 1e-05
  max-kl: 0.05
  method: auto
  candidates: auto
  atoms: 0
  marginal: auto
posterior:
  - {name: 'b[1]', mean: 0.9651011258698834, sd: 0.14248150731905052, q5: 0.7268558336218426, q50: 0.9636021010979032, q95: 1.2080415366935469, rhat: 1.008, ess_bulk: 811}
  - {name: Intercept, mean: 1.0271001909613975, sd: 0.14564765247425066, q5: 0.792848721219648, q50: 1.0290500740611446, q95: 1.2737084103869094, rhat: 1.002, ess_bulk: 1300}
  - {name: sigma, mean: 1, sd: 0, q5: 1, q50: 1, q95: 1, rhat: .nan, ess_bulk: .nan}
  - {name: lprior, mean: 0, sd: 0, q5: 0, q50: 0, q95: 0, rhat: .nan, ess_bulk: .nan}
  - {name: b_Intercept, mean: 1.0271001909613975, sd: 0.14564765247425066, q5: 0.792848721219648, q50: 1.0290500740611446, q95: 1.2737084103869094, rhat: 1.002, ess_bulk: 1300, held: ['mean(X[, i])']}
history:
  - {command: fit, from: [the batch], rows: 50, kept: 5, kl: 6.4e-29, total_kl: 6.4e-29, log_lik: -1.537, batch: {rows: 50, fingerprint: 565f40b921bb5ba8c6d6637943141cba}, posterior: [{name: Intercept, mean: 1.0271, sd: 0.146}, {name: sigma, mean: 1, sd: 0}, {name: lprior, mean: 0, sd: 0}, {name: b_Intercept, mean: 1.0271, sd: 0.146}, {name: 'b[1]', mean: 0.965101, sd: 0.142}]}
program: |+
  // generated with brms 2.18.0
  functions {
  }
  data {
    int<lower=1> N;  // total number of observations
    vector[N] Y;  // response variable
    int<lower=1> K;  // number of population-level effects
    matrix[N, K] X;  // population-level design matrix
    int prior_only;  // should the likelihood be ignored?
  }
  transformed data {
    int Kc = K - 1;
    matrix[N, Kc] Xc;  // centered version of X without an intercept
    vector[Kc] means_X;  // column means of X before centering
    for (i in 2:K) {
      means_X[i - 1] = mean(X[, i]);
      Xc[, i - 1] = X[, i] - means_X[i - 1];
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
      target += normal_id_glm_lpdf(Y | Xc, Intercept, b, sigma);
    }
    // priors including constants
    target += lprior;
  }
  generated quantities {
    // actual population-level intercept
    real b_Intercept = Intercept - dot_product(means_X, b);
  }

files:
  - {line: 1, file: brms.stan, from: 1}
starts:
  columns: [b.1, Intercept]
  points: [[1.117924983212648, 0.7018370975167458], [0.9687774202809215, 0.9982408446303475], [0.8116433936199068, 0.7779393679433186], [1.0369132989075496, 1.1094232182860777]]
  step_size: 1.114180918984797
  inv_metric: [0.008917391953977354, 0.015326128095060385]
sketches:
  - AQABMtGE2Izd8oPgBAAym4zaPbe3dAEBx6reqAHb7CIBAdmBqLABhIFYAQH4r_a3AfCpPwEB1sXrzwHljjkBAaz9s9QB-ZEgAQH65uzdAdu3FwEBmp_xiAKlwWkBAejzwIoC0stUAQGFt6mlA_W8HgEByeqDrAPSlUwBAZCPlvwD68cHAQGS6OmjBP3fGwEBrLuOvATk3wYBAeKRiNkErdkBAQHoyNvaBMTZKwEB9LCChwX2lQkBAfC8754Fu9dsAQHUp6SjBf33YwEB0cf5ywW6vyoBAcX9_esFneIYAQHNhIH3BfzaYwEB_ozpmAaNvRwBAcXsgOIG1PRdAQHC9ZT7BueNHAEBxNm2qAeAxE8BAfWbuu8H5asvAQHm7Mf6B6r1XQEBh6jqhgiF0loBAerG8JIIlZZrAQHvw-_ICPeHRQEB9KzQoAnI7DYBAYWY5u0J1fBoAQG93fi0CpjLWAEBv4ei4QqMuhEBAdTT9aIL8N9UAQGWyoPqC_eDUAEB1KDhjQ2mjiABAa3NnKENpcxEAQH42JTDDeD5RQEBlb790g3bszIBAdawo9MNksktAQGVzqfXDceKMgEBhtux2A39gzEBAc2y6twN6M14AQHw1omkDvelVQEBic_u8w6Xr2IBAYTSpcYPyosOAQHMhdTgD6aXKgEBzcOV8g-7nB8BATL-rYIwwrYYAQLli-VHhNl0AQLp25FU8vw6AQLI1IiXAbq3KQECqtLDlwG8tBkBAs_qiJsBv_VZAQL11b3wAeXsDQECiNL8mALTnTABAsqNsaECr_FZAQLM_-mnAtvgfwECsYKRqQLMkwkBApHInf8CltQJAQLLm7vcA8bwOQEC6Kj98AOJ_HMBAsDHg4kE5vZjAQKHmNXJBOO3ZAECjeq3gAXJhSABArjOzJYF88BFAQKI66KuBaaWbwECq9GHigbjhmMBAtvptKsGxOwUAQKY_ZrFBpTBMAECy677-wbVnGQBAoKLl_0GxJQNAQLA5uOHB5GOSAECs7ngngesvQoBApnozq8H5pMbAQKqyunMB5LJNQECjLe43AfH3hEBAuP-2PcH3u8-AQKZo5TDCNm4cgEC3P777QiunmwBAtPi8v0IqNt4AQL64eGqCZL3NwECxKqDtgnv_jIBAp6Mq9IJ77pZAQLYn7v9CcnKEgEC36nbxQrqtCUBArWf_fIK0qdzAQLc7taWC4q6IwEChvPvlguf-W8BAr_Ui6cLybR3AQKG7ujrC5PDDAEC4fGbjQzIjxkBAsrnk94M4t8QAQKevc30DJrSTQEC6vTQ9Qz_ongBAt619MYOsblcAQLVuOr5DuuRHgECiZWi8g_-yF0BAgEBATLRhNiM3fKD4AQxMsK0jov1oeqBFiECG5TTvIGqsejiHgAlm-ai2ZeQiLkfAAIb6qOezOW2gfMfACXyzqmEtuOAggkAMpuM2j23t3QBAceq3qgB2-wiAQHZgaiwAYSBWAEB-K_2twHwqT8BAdbF688B5Y45AQGs_bPUAfmRIAEB-ubs3QHbtxcBAZqf8YgCpcFpAQHo88CKAtLLVAEBhbeppQP1vB4BAcnqg6wD0pVMAQGQj5b8A-vHBwEBkujpowT93xsBAay7jrwE5N8GAQHikYjZBK3ZAQEB6Mjb2gTE2SsBAfSwgocF9pUJAQHwvO-eBbvXbAEB1KekowX992MBAdHH-csFur8qAQHF_f3rBZ3iGAEBzYSB9wX82mMBAf6M6ZgGjb0cAQHF7IDiBtT0XQEBwvWU-wbnjRwBAcTZtqgHgMRPAQH1m7rvB-WrLwEB5uzH-geq9V0BAYeo6oYIhdJaAQHqxvCSCJWWawEB78PvyAj3h0UBAfSs0KAJyOw2AQGFmObtCdXwaAEBvd34tAqYy1gBAb-HouEKjLoRAQHU0_WiC_DfVAEBlsqD6gv3g1ABAdSg4Y0Npo4gAQGtzZyhDaXMRAEB-NiUww3g-UUBAZW-_dIN27MyAQHWsKPTDZLJLQEBlc6n1w3HijIBAYbbsdgN_YMxAQHNsurcDejNeAEB8NaJpA73pVUBAYnP7vMOl69iAQGE0qXGD8qLDgEBzIXU4A-mlyoBAc3DlfIPu5wfAQEy_q2CMMK2GAEC5YvlR4TZdAEC6duRVPL8OgECyNSIlwG6tykBAqrSw5cBvLQZAQLP6oibAb_1WQEC9dW98AHl7A0BAojS_JgC050wAQLKjbGhAq_xWQECzP_ppwLb4H8BArGCkakCzJMJAQKRyJ3_ApbUCQECy5u73APG8DkBAuio_fADifxzAQLAx4OJBOb2YwECh5jVyQTjt2QBAo3qt4AFyYUgAQK4zsyWBfPARQECiOuirgWmlm8BAqvRh4oG44ZjAQLb6bSrBsTsFAECmP2axQaUwTABAsuu-_sG1ZxkAQKCi5f9BsSUDQECwObjhweRjkgBArO54J4HrL0KAQKZ6M6vB-aTGwECqsrpzAeSyTUBAoy3uNwHx94RAQLj_tj3B97vPgECmaOUwwjZuHIBAtz---0Irp5sAQLT4vL9CKjbeAEC-uHhqgmS9zcBAsSqg7YJ7_4yAQKejKvSCe-6WQEC2J-7_QnJyhIBAt-p28UK6rQlAQK1n_3yCtKncwEC3O7WlguKuiMBAobz75YLn_lvAQK_1IunC8m0dwEChu7o6wuTwwwBAuHxm40MyI8ZAQLK55PeDOLfEAECnr3N9Aya0k0BAur00PUM_6J4AQLetfTGDrG5XAEC1bjq-Q7rkR4BAomVovIP_shdAQIiR8ra
twin:
  local_kl: 6.36e-29
attachment: "{\"r_design\":1,\"brms\":\"2.18.0\",\"model\":{\"forms\":[{\"response\":\"y\",\"formula\":{\"text\":\"y ~ scale(x)\",\"nl\":false,\"loop\":true},\"family\":{\"family\":\"gaussian\",\"link\":\"identity\"},\"parameters\":[],\"fixed\":{\"sigma\":1}}],\"rescor\":false},\"program\":\"// generated with brms 2.18.0\\nfunctions {\\n}\\ndata {\\n  int<lower=1> N;  // total number of observations\\n  vector[N] Y;  // response variable\\n  int<lower=1> K;  // number of population-level effects\\n  matrix[N, K] X;  // population-level design matrix\\n  int prior_only;  // should the likelihood be ignored?\\n}\\ntransformed data {\\n  int Kc = K - 1;\\n  matrix[N, Kc] Xc;  // centered version of X without an intercept\\n  vector[Kc] means_X;  // column means of X before centering\\n  for (i in 2:K) {\\n    means_X[i - 1] = mean(X[, i]);\\n    Xc[, i - 1] = X[, i] - means_X[i - 1];\\n  }\\n}\\nparameters {\\n  vector[Kc] b;  // population-level effects\\n  real Intercept;  // temporary intercept for centered predictors\\n}\\ntransformed parameters {\\n  real sigma = 1;  // dispersion parameter\\n  real lprior = 0;  // prior contributions to the log posterior\\n}\\nmodel {\\n  // likelihood including constants\\n  if (!prior_only) {\\n    target += normal_id_glm_lpdf(Y | Xc, Intercept, b, sigma);\\n  }\\n  // priors including constants\\n  target += lprior;\\n}\\ngenerated quantities {\\n  // actual population-level intercept\\n  real b_Intercept = Intercept - dot_product(means_X, b);\\n}\\n\",\"priors\":{\"prior\":[\"\",\"\",\"\"],\"class\":[\"b\",\"b\",\"Intercept\"],\"coef\":[\"\",\"scalex\",\"\"],\"group\":[\"\",\"\",\"\"],\"resp\":[\"\",\"\",\"\"],\"dpar\":[\"\",\"\",\"\"],\"nlpar\":[\"\",\"\",\"\"],\"lb\":[\"\",\"\",\"\"],\"ub\":[\"\",\"\",\"\"],\"source\":[\"default\",\"default\",\"user\"]},\"knots\":[],\"contrasts\":[\"contr.treatment\",\"contr.poly\"],\"groups\":[],\"variables\":{\"y\":{\"kind\":\"number\",\"values\":0},\"x\":{\"kind\":\"number\",\"values\":[-2.2146998871774999,-1.7174761055046861,-1.4306001765871867,-1.2425601953039367,-1.0928362000427714,-0.96474982943374199,-0.85089372674719743,-0.74722737434903919,-0.65126538603229434,-0.56135137406951285,-0.47631562766595836,-0.39529474746341497,-0.3176285130764418,-0.24279706601535933,-0.17038065679883951,-0.10003273900550047,-0.031461317455937277,0.035584413170999696,0.10132394319258831,0.16595298017134219,0.22964939401053863,0.29257809677955082,0.35489523876423368,0.41675202194604699,0.47829839501821292,0.53968689375290557,0.60107692941559865,0.66263991865271388,0.72456581970546807,0.78707195108723482,0.85041554216951409,0.91491256449326919,0.98096762852303554,1.049124642930872,1.1201598660771621,1.1952721336533361,1.2765365284828283,1.3682947979185642,1.4844616191964435,1.5952808021377916]}},\"smooth_rows\":1,\"held\":{\"scale(x)\":\"scale(x = x, center = 0.1004482799602557, scale = 0.83139393042465848)\"},\"sizes\":\"N\",\"checksums\":{\"Y\":[0,0],\"X\":[1.9962122803736444,2.0474552851898622,0.032240785804369829,-0.024883092316683415]}}\n"
digests:
  source: 00300c03866d671f4144e36d891cf574eaacd6670cef8cbf26bcb19b9de048aa
  model: 23b9bda8696849c8d4dd0eb191e390a0885b912e3b226aaa43e0a7688f7abaab
  data: ec88c29d364bb223018ecbc718a375d8252874c563246ff79fdc0776164dbac7
