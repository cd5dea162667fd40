import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import BRIEF, EMBEDDED, assert_conjugate, visits

import stanwvo

WALK = """
data { int T; vector[T] y; }
parameters { vector[T] level; }
model { level[1] ~ std_normal(); level[2:] ~ normal(level[:T - 1], 1); y ~ normal(level, 1); }
"""


def way(belief):
    return belief.info()["history"][-1]["way"]


def test_a_belief_follows_its_data():
    january, february = visits(0), visits(1, {"--airport": 1.0, "--force": 0.0})
    assert way(stanwvo.sync("visits.stan", january, **BRIEF)) == "first"

    everything = pd.concat([january, february]).reset_index(drop=True)
    belief = stanwvo.sync("visits.stan", everything, **EMBEDDED)
    assert (belief.path.name, way(belief), belief.info()["settings"]["chains"]) == ("visits.wvo", "rest", 2)
    assert belief.info()["history"][-1]["from"] == ["everything"]
    assert_conjugate(belief.summary(), everything)

    january.to_csv("1.csv", index=False)
    february.to_csv("2.csv", index=False)
    stanwvo.sync("visits.stan", ["1.csv", Path("2.csv")], **EMBEDDED)
    assert way(belief) == "rest"  # nothing was written, so the object is not stale

    everything.loc[:5, "y"] += 10
    belief = stanwvo.sync("visits.stan", everything, **EMBEDDED)
    assert way(belief) == "afresh"
    assert_conjugate(belief.summary(), everything)

    march = visits(2)
    with pytest.raises(stanwvo.QuestionError, match=re.escape('answer={"drop": "yes"}')):
        stanwvo.sync("visits.stan", march, **EMBEDDED)
    assert_conjugate(belief.update(march, **EMBEDDED).summary(), everything, march)


def test_latent_states_are_sampled_whole():
    Path("walk.stan").write_text(WALK)
    y = np.random.default_rng(0).normal(size=12).cumsum()
    stanwvo.sync("walk.stan", {"y": y[:10]}, **BRIEF)
    belief = stanwvo.sync("walk.stan", {"y": y}, **EMBEDDED)
    assert way(belief) == "whole"
    assert "all the data" in repr(belief)

    # In closed form: the steps are independent standard normals, and each level is observed once.
    steps = np.eye(12) - np.eye(12, k=-1)
    covariance = np.linalg.inv(steps.T @ steps + np.eye(12))
    level, sd = belief.draws("level")["level"], np.sqrt(np.diag(covariance))
    np.testing.assert_array_less(np.abs(level.mean(axis=0) - covariance @ y) / sd, 0.15)
    np.testing.assert_allclose(level.std(axis=0), sd, rtol=0.15)
    with pytest.raises(stanwvo.RefusedError, match=r"stanwvo\.sync\(\)"):
        belief.update({"y": [1.0]}, **EMBEDDED)


@pytest.mark.parametrize("data", [[], [visits(0), visits(1)]])
def test_a_list_must_have_paths(data):
    with pytest.raises(TypeError, match="paths of one or more files"):
        stanwvo.sync("visits.stan", data)
