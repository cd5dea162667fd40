"""Open the draws of some beliefs with whichever cmdstanpy is installed."""

import sys
from importlib.metadata import version

import cmdstanpy


def report(beliefs: list[str]) -> None:
    for belief in beliefs:
        fit = cmdstanpy.from_csv(f"{belief}/draws")
        assert isinstance(fit, cmdstanpy.CmdStanMCMC)
        length, chains, _ = fit.draws().shape
        mean = fit.stan_variable("a")[:, 0].mean()
        major = version("cmdstanpy").partition(".")[0]
        print(f"cmdstanpy {major}: {belief} has {chains} chains of {length}, mean {mean:.4f}")


if __name__ == "__main__":
    report(sys.argv[1:])
