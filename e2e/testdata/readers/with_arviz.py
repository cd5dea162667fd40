"""Open the draws of some beliefs with cmdstanpy and ArviZ, and run loo on latest.csv."""

import sys
from importlib import import_module

import cmdstanpy_only

arviz = import_module("arviz")  # it has no types

cmdstanpy_only.report(sys.argv[1:])
for belief in sys.argv[1:]:
    a = arviz.from_cmdstan(f"{belief}/draws/*.csv").posterior["a"].to_numpy()
    print(f"arviz: {belief} has {a.shape[0]} chains of {a.shape[1]}, mean {a[..., 0].mean():.4f}")

latest = arviz.from_cmdstan("latest.csv", log_likelihood="wvo_log_lik")
print(f"arviz loo of wvo_log_lik: {arviz.loo(latest).elpd_loo}")
