from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import norm
from support import BRIEF, CLINICS, EMBEDDED, visits

import stanwvo


def test_predictions_follow_the_closed_form(belief):
    new = pd.DataFrame({"clinic": [*CLINICS], "y": [0.5, np.nan, 1.0]}, index=pd.Index(["c", "a", "b"]))
    # A new row is normal around the posterior mean of its level, with the variance 1 + 1 / 21.
    mean = (visits(0).groupby("clinic", observed=True)["y"].sum() / 21)[[*CLINICS]].to_numpy()
    predictive = norm(mean, (1 + 1 / 21) ** 0.5)

    draws = belief.predict(new, **EMBEDDED)
    assert {name: array.shape for name, array in draws.items()} == {"y": (1200, 3), "wvo_log_lik": (1200, 3)}
    summary = new.join(belief.predict(new, summary=True, **EMBEDDED))
    assert list(summary["variable"]) == ["y[1]", "y[2]", "y[3]"]
    np.testing.assert_allclose(summary["mean"], draws["y"].mean(axis=0), rtol=1e-12)
    # These bounds are about 4 Monte Carlo errors.
    np.testing.assert_allclose(summary["mean"], mean, atol=0.12)
    np.testing.assert_allclose(summary["q95"], predictive.ppf(0.95), atol=0.25)
    np.testing.assert_allclose(summary["lpd"], predictive.logpdf(new["y"]), atol=0.05)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_summary_tells_which_rows_are_left(belief, frame):
    Path("config.yaml").write_text("output: visits.wvo\ndrop_missing: true\n")
    new = frame({"clinic": ["--force", None, "--force"]})
    with pytest.warns(stanwvo.StanwvoWarning, match="left out"):
        summary = belief.predict(new, summary=True, config="config.yaml", **EMBEDDED)
    assert list(summary.index) == [0, 2]
    assert list(summary.columns) == ["variable", "mean", "q5", "q50", "q95"]


def test_rows_with_several_outcomes_keep_their_shape():
    Path("pairs.stan").write_text("""
        data { int N; vector[N] x; array[N] vector[2] y; }
        parameters { real b; }
        model { b ~ std_normal(); for (n in 1:N) y[n] ~ normal([x[n] + b, b - x[n]]', 0.01); }
        generated quantities { matrix[N, 2] both = append_col(x, -x); }""")
    belief = stanwvo.fit("pairs.stan", {"x": [1, 2], "y": [[1, -1], [2, -2]]}, **BRIEF)
    want = [[3, -3], [4, -4], [5, -5]]
    draws = belief.predict({"x": [3, 4, 5]}, **EMBEDDED)
    np.testing.assert_allclose(draws["y"].mean(axis=0), want, atol=0.01)
    np.testing.assert_array_equal(draws["both"][0], want)
    assert list(belief.predict({"x": [3]}, variables=["both"], **EMBEDDED)) == ["both"]
