"""Hands draws to ArviZ, with the labels of their indices."""

import importlib
import itertools
from typing import Any

import numpy as np

from ._draws import Arrays, select

# The names that ArviZ has for the sampler's columns, and their types.
_SAMPLE_STATS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}


def convert(arrays: Arrays, info: dict[str, Any]) -> Any:
    try:
        arviz = importlib.import_module("arviz")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("to_arviz() needs ArviZ: pip install arviz", name=error.name) from error
    groups = {"posterior": select(arrays, ())}
    stats: Arrays = {name: arrays[key].astype(kind) for key, (name, kind) in _SAMPLE_STATS.items() if key in arrays}
    if stats:
        groups["sample_stats"] = stats
    dims, coords = _axes(groups["posterior"], info)
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, dims=dims, coords=coords)
    return arviz.from_dict(groups, dims=dims, coords=coords)


def _axes(posterior: Arrays, info: dict[str, Any]) -> tuple[dict[str, list[str]], dict[str, list[Any]]]:
    """Return the names of each variable's axes, and the coordinates along each: labels, or else 1, 2, 3..."""
    shown = {scalar["name"]: scalar.get("label", scalar["name"]) for scalar in info["posterior"] or ()}
    coding = info.get("coding", {})
    sets = {labels["of"][0]: labels["names"] for labels in coding.get("labels", ()) if "names" in labels}
    columns = coding.get("columns", {}) | {axis["variable"]: axis["names"] for axis in coding.get("axes", ())}
    sets |= {f"{matrix}_column": names for matrix, names in columns.items()}
    dims: dict[str, list[str]] = {}
    coords: dict[str, list[Any]] = {}
    for variable, array in posterior.items():
        names = dims[variable] = []
        for axis, (index, values) in enumerate(_label_axes(variable, array.shape[2:], sets, shown)):
            shared = index not in (None, "chain", "draw", *names) and coords.get(index or "", values) == values
            names.append(index if index and shared else f"{variable}_dim_{axis}")
            coords[names[-1]] = values
    return dims, coords


def _label_axes(
    variable: str, shape: tuple[int, ...], sets: dict[str, list[str]], shown: dict[str, str]
) -> tuple[tuple[str | None, list[Any]], ...]:
    """Return for each axis the index whose labels it has, or None, and its coordinates.

    A label may have commas, so a name such as a[Rome, Italy,2] cannot be split. The sets of labels are
    tried instead, until they spell every name as the summary does.
    """
    choices: list[list[tuple[str | None, list[Any]]]] = [
        [(None, list(range(1, n + 1)))]
        + [(index, labels[:n] + [str(i + 1) for i in range(len(labels), n)]) for index, labels in sets.items()]
        for n in shape
    ]
    for axes in itertools.product(*choices):
        if all(
            shown.get(f"{variable}[{','.join(str(i + 1) for i in position)}]")
            == f"{variable}[{','.join(str(values[i]) for (_, values), i in zip(axes, position, strict=True))}]"
            for position in np.ndindex(shape)
        ):
            return axes
    return tuple(choice[0] for choice in choices)
