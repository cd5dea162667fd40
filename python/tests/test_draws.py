import os
import shutil
import subprocess
import sys
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd
import pytest
from support import BRIEF, CLINICS, EMBEDDED, REPOSITORY, assert_conjugate, visits

import stanwvo


def test_draws_are_those_of_the_files_to_the_last_digit(belief):
    rows = [
        line.split(",")[-len(CLINICS) :]
        for chain in (1, 2)
        for line in (belief.path / f"draws/chain-{chain}.csv").read_text().splitlines()
        if line[0] not in "#l"
    ]
    draws = belief.draws()
    assert list(draws) == ["level"]
    assert draws["level"].tolist() == [[float(cell) for cell in row] for row in rows]
    np.testing.assert_allclose(belief.summary()["mean"], draws["level"].mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(belief.summary()["sd"], draws["level"].std(axis=0, ddof=1), rtol=1e-12)


def test_matrices_keep_their_shape_and_their_labels():
    Path("grid.stan").write_text("""
        data { int N; int J; array[N] int<lower=1, upper=J> clinic; vector[N] y; }
        parameters { vector[J] level; }
        model { level ~ std_normal(); y ~ normal(level[clinic], 1); }
        generated quantities {
          matrix[2, J] grid = append_row(level', 10 * level');
          matrix[J, J] gap = rep_matrix(level, J) - rep_matrix(level', J);
          real endless = positive_infinity();
        }""")
    belief = stanwvo.fit("grid.stan", visits(0), **BRIEF)
    draws = belief.draws()
    np.testing.assert_array_equal(draws["grid"][:, 1, :], 10 * draws["level"])
    assert np.all(draws["endless"] == np.inf)

    data = belief.to_arviz()
    rome, north = list(CLINICS)[2], next(iter(CLINICS))
    level = data.posterior["level"]
    assert level.shape == (2, 600, 3)
    assert level.sel(clinic=rome).mean() == pytest.approx(belief.summary().loc[f"level[{rome}]", "mean"])
    np.testing.assert_array_equal(level[1], draws["level"][600:])
    np.testing.assert_array_equal(data.posterior["grid"].sel(grid_dim_0=2), 10 * level)
    gap = data.posterior["gap"].sel(clinic=rome, gap_dim_1=north)
    np.testing.assert_array_equal(gap, level.sel(clinic=rome) - level.sel(clinic=north))
    assert data.sample_stats["diverging"].dtype == bool


def test_draws_that_are_unknown_damaged_or_gone_are_errors(belief):
    with pytest.raises(stanwvo.StanwvoError, match="the variables are level"):
        belief.draws("levels")
    chain = belief.path / "draws/chain-2.csv"
    chain.write_text(chain.read_text()[:20_000])
    with pytest.raises(stanwvo.StanwvoError, match="damaged"):
        belief.draws()
    shutil.rmtree(belief.path / "draws")
    with pytest.raises(stanwvo.StanwvoError, match="no rows samples"):
        belief.draws()
    assert belief.update(pd.DataFrame(columns=["clinic", "y"]), **EMBEDDED).draws()["level"].shape == (1200, 3)


@pytest.mark.parametrize("given", [cmdstanpy.from_csv, Path, lambda directory: Path(directory).glob("*.csv")])
def test_a_fit_takes_the_place_of_sampling(belief, given):
    fitted = stanwvo.fit("visits.stan", visits(0), "again.wvo", draws=given("visits.wvo/draws"), seed=2, **BRIEF)
    np.testing.assert_array_equal(fitted.draws()["level"], belief.draws()["level"])
    assert_conjugate(fitted.summary(), visits(0))


def test_the_fits_of_cmdstanpy_2_take_the_place_of_sampling(belief):
    """That release cannot run the CmdStan of the tests, so its objects are made around a chain of the belief."""
    script = """
import stanwvo
from cmdstanpy import CmdStanLaplace, CmdStanPathfinder, CmdStanVB
from support import BRIEF, visits
chain = {"metadata": None, "model_name": "visits", "config": None, "csv_file": "visits.wvo/draws/chain-1.csv"}
fits = [CmdStanPathfinder(**chain), CmdStanVB(**chain), CmdStanLaplace(**chain, mode=None)]
for i, fit in enumerate(fits):
    stanwvo.fit("visits.stan", visits(0), f"{i}.wvo", draws=fit, **BRIEF)
"""
    missing = pytest.fail if os.environ.get("CI") else pytest.skip
    tools = os.environ.get("STANWVO_TOOLS") or missing("make test installs cmdstanpy 2")
    paths = [f"{tools}/readers/python", f"{REPOSITORY}/python/src", f"{REPOSITORY}/python/tests"]
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, check=True)
    for i in range(3):
        np.testing.assert_array_equal(stanwvo.load(f"{i}.wvo").draws()["level"], belief.draws()["level"][:600])
