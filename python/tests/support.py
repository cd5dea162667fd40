"""Programs and data that the tests share. Both programs have posteriors in closed form."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

REPOSITORY = Path(__file__).resolve().parents[2]

EMBEDDED: dict[str, Any] = {"engine": "embedded"}
BRIEF: dict[str, Any] = EMBEDDED | {"chains": 2, "iter_warmup": 200, "iter_sampling": 600}

MEANS = """
data { int N; vector[N] y; }
parameters { real mu; }
model { mu ~ std_normal(); y ~ normal(mu, 1); }
"""

VISITS = """
data { int N; int J; array[N] int<lower=1, upper=J> clinic; vector[N] y; }
parameters { vector[J] level; }
model { level ~ std_normal(); y ~ normal(level[clinic], 1); }
"""

# Labels that would be markup, a flag, a list or a format if they were not kept as text.
CLINICS = {"<b>North</b> & co": -1.0, "--force": 0.0, 'Rome, "Italy" 100%s \U0001f3e5': 2.0}


def visits(seed: int, clinics: dict[str, float] = CLINICS) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"clinic": pd.Categorical(list(clinics) * 20), "y": rng.normal(list(clinics.values()) * 20)})


def assert_conjugate(summary: pd.DataFrame, *batches: pd.DataFrame) -> None:
    """With n rows, a level of VISITS is normal, with the mean sum(y) / (n + 1) and the variance 1 / (n + 1)."""
    rows = pd.concat(batches).astype({"clinic": str}).groupby("clinic")["y"]
    mean, sd = (rows.sum() / (rows.size() + 1)).to_numpy(), (rows.size().to_numpy() + 1) ** -0.5
    got = summary.loc[[f"level[{name}]" for name in rows.size().index]]
    assert len(got) == len(summary)
    # About 4 Monte Carlo errors of 1,000 independent draws.
    np.testing.assert_array_less(np.abs(got["mean"] - mean) / sd, 0.15)
    np.testing.assert_allclose(got["sd"], sd, rtol=0.15)


def stan_data(directory: Path) -> dict[str, Any]:
    """Return the data.json of a belief, which has its constants and its virtual rows as the executable read them."""
    data: dict[str, Any] = json.loads((directory / "data.json").read_text())
    return data
