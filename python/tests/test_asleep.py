from pathlib import Path

import numpy as np
import pandas as pd
from support import EMBEDDED

import stanwvo

SHOPS = """
data { int N; int J; array[N] int<lower=1, upper=J> shop; vector[N] y; }
parameters { real mu; vector[J] a; }
model { a ~ normal(mu, 1); y ~ normal(a[shop], 1); }
"""


def test_groups_that_sleep_are_drawn_on_demand():
    """With a row for each shop, mu is normal(mean(y), 2 / J), and a[j] is (mu + y[j]) / 2 with a variance of 1 / 2."""
    Path("shops.stan").write_text(SHOPS)
    y = np.random.default_rng(1).normal(3, np.sqrt(2), 600)
    belief = stanwvo.fit("shops.stan", pd.DataFrame({"shop": [f"s{j:03}" for j in range(600)], "y": y}), **EMBEDDED)
    assert "600 groups asleep" in repr(belief)
    means, sd = (y.mean() + y) / 2, np.sqrt(1 / 2 + 1 / 1200)

    summary = belief.summary().drop("mu")
    assert list(summary.index[:2]) == ["a[s000]", "a[s001]"]
    assert np.abs(summary["mean"] - means).max() < 0.1 * sd

    some = belief.draws("a[s599]", "mu", "a[s007]")
    assert abs((some["a[s599]"] - some["a[s007]"]).mean() - (means[599] - means[7])) < 0.1
    assert abs((some["a[s599]"] - some["a[s007]"]).std() - 1) < 0.05
    assert np.abs(belief.draws("a")["a"].std(axis=0) / sd - 1).max() < 0.05
