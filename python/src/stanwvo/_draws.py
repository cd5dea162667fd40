"""Reads Stan CSV into arrays."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import stanio

from ._errors import StanwvoError

Arrays: TypeAlias = dict[str, npt.NDArray[Any]]


def read_chains(directory: Path, chosen: Sequence[str] = ()) -> Arrays:
    """Return every variable in the draws/ of a belief, with chains and draws as its first two axes.

    chosen: the variables and elements that `stanwvo draws` was asked for, if that wrote the files
    """
    # Shorter names first, so that chain-10.csv follows chain-9.csv.
    files = sorted(directory.glob("chain-*.csv"), key=lambda file: (len(file.name), file.name))
    if not files:
        raise StanwvoError(f"{directory} has no draws", "an update with no rows samples the posterior again")
    try:
        headers, chains = zip(*map(_read_table, files), strict=True)
        if len(set(headers)) > 1:
            raise ValueError("the chains have different columns")
        return _arrays(headers[0].split(","), np.stack(chains), chosen)
    except (OSError, ValueError) as error:
        raise StanwvoError(f"the draws in {directory} are damaged: {error}", "restore them from a copy") from error


def _arrays(columns: list[str], values: npt.NDArray[Any], chosen: Sequence[str]) -> Arrays:
    """Gather the columns of whole variables. The others are the elements, in the order in which they were named."""
    elements = [name for name in chosen if "[" in name]
    partial = {name.split("[")[0] for name in elements}
    if both := partial.intersection(chosen):
        raise TypeError(f"ask either for {both.pop()} or for some of its elements")
    single = [j for j, column in enumerate(columns) if column.split(".")[0] in partial]
    whole = [j for j, column in enumerate(columns) if column.split(".")[0] not in partial]
    arrays = stanio.stan_variables(stanio.parse_header(",".join(columns[j] for j in whole)), values[..., whole])
    return arrays | {name: values[..., j] for name, j in zip(dict.fromkeys(elements), single, strict=True)}


def read_prediction(file: Path) -> Arrays:
    """Return the variables in what `stanwvo predict` wrote, with the draws as their first axis."""
    header, values = _read_table(file)
    arrays = stanio.stan_variables(stanio.parse_header(header), values)
    return {name: array for name, array in arrays.items() if not name.endswith("__")}


def _read_table(file: Path) -> tuple[str, npt.NDArray[np.float64]]:
    with file.open(encoding="utf-8") as lines:
        header = next((line for line in lines if not line.startswith("#")), "").strip()
        values = np.loadtxt(lines, delimiter=",", ndmin=2)
    if values.shape[1] != header.count(",") + 1:
        raise ValueError(f"the rows of {file.name} do not fit its header")
    return header, values


def select(arrays: Arrays, variables: Sequence[str]) -> Arrays:
    """Return some of the program's own variables, or all of them if none is named."""
    own = {name: array for name, array in arrays.items() if not name.endswith("__") and not name.startswith("wvo_")}
    for name in variables:
        if name not in arrays:
            raise StanwvoError(f"there are no draws of {name!r}", f"the variables are {', '.join(own)}")
    return {name: arrays[name] for name in variables} or own
