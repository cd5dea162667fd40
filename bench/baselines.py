"""What stanwvo's solver and its CSV reader are measured against.

baselines.py start                    import the libraries, and stop
baselines.py read FILE VARIABLE       read a variable's columns, and print their shape
baselines.py pursuit FILE SIZE...     weigh the columns of log_lik, once for each size
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

Array = NDArray[np.float64]

TOLERANCE = 1e-5  # the KL at which pursuit stops, as stanwvo does by default


def read(path: str, variable: str) -> pd.DataFrame:
    """Read the columns of one variable from a Stan CSV file."""
    return pd.read_csv(
        path,
        comment="#",
        usecols=lambda column: str(column).partition(".")[0] == variable,
    )


def pursue(log_lik: Array, sizes: list[int]) -> Iterator[Array]:
    """Yield weights with at most each of the ascending sizes above zero.

    This is orthogonal matching pursuit for coresets: add the column that is best aligned with
    the residual, then solve non-negative least squares on those chosen.
    """
    columns = np.ascontiguousarray((log_lik - log_lik.mean(axis=0)).T)
    lengths = np.linalg.norm(columns, axis=1)
    target = columns.sum(axis=0)
    weights, residual = np.zeros(len(columns)), target
    for size in sizes:
        while np.count_nonzero(weights) < size and residual.var() / 2 > TOLERANCE:
            best = np.argmax(columns @ residual / lengths)
            chosen = np.union1d(np.flatnonzero(weights), [best])
            solution, error = nnls(columns[chosen].T, target, maxiter=100 * len(chosen))
            if error >= (1 - 1e-9) * np.linalg.norm(residual):
                break
            weights[chosen] = solution
            residual = target - solution @ columns[chosen]
        yield weights


def main(args: list[str]) -> None:
    match args:
        case ["start"]:
            pass
        case ["read", path, variable]:
            print(*read(path, variable).shape)
        case ["pursuit", path, *sizes]:
            log_lik = read(path, "log_lik").to_numpy(dtype=np.float64)
            for weights in pursue(log_lik, [int(size) for size in sizes]):
                print("index,weight")
                for i in np.flatnonzero(weights):
                    print(f"{i + 1},{weights[i]}")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
