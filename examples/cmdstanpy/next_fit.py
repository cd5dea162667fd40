"""Fit a new batch on top of a belief, with cmdstanpy and without stanwvo.

Usage: python3 next_fit.py BELIEF NEW.json DIRECTORY

DIRECTORY gets the compiled program and the draws. The belief is left as it is.
"""

import json
import shutil
import sys
from pathlib import Path

from cmdstanpy import CmdStanMCMC, CmdStanModel


def next_fit(belief: Path, batch: Path, directory: Path) -> CmdStanMCMC:
    directory.mkdir(parents=True, exist_ok=True)
    program = shutil.copy2(belief / "model.stan", directory)
    data = json.loads((belief / "data.json").read_text()) | json.loads(batch.read_text())
    return CmdStanModel(stan_file=program).sample(
        data=data, inits=str(belief / "init.json"), output_dir=directory, seed=1, show_progress=False
    )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    fit = next_fit(*(Path(argument).resolve() for argument in sys.argv[1:]))
    for name, draws in fit.stan_variables().items():
        print(name, "mean", draws.mean(axis=0).round(3), "sd", draws.std(axis=0).round(3))
