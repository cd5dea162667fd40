"""The keyword arguments, and the flags and the configs that they become."""

import difflib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict

from . import _frames, _values

if TYPE_CHECKING:
    from ._belief import Belief

PathLike: TypeAlias = str | os.PathLike[str]


class Frame(Protocol):
    """A pandas or a polars DataFrame."""

    @property
    def columns(self) -> Any: ...


class CmdStanFit(Protocol):
    """A result of cmdstanpy's `sample`, `pathfinder`, `laplace_sample` or `variational`."""

    def save_csvfiles(self) -> None: ...


Data: TypeAlias = Mapping[str, Any] | Frame | PathLike


class _Sampler(TypedDict, total=False):
    engine: Literal["auto", "cmdstan", "embedded"]
    chains: int
    iter_warmup: int
    iter_sampling: int
    adapt_delta: float
    max_treedepth: int
    metric: Literal["diag_e", "dense_e", "unit_e"]
    seed: int
    init: Mapping[str, Any] | PathLike | float
    answer: Mapping[str, str]
    config: PathLike
    quiet: bool


class _Step(_Sampler, total=False):
    size: int
    tolerance: float
    max_kl: float
    method: Literal["auto", "paper"]
    compress: Literal["auto", "always"]
    candidates: Literal["auto", "predictive", "data", "synthetic"]
    marginal: Literal["auto", "forward", "self-consistent"]
    atoms: int
    force: bool
    strict: bool
    attach: PathLike
    holds: str | Sequence[str]


class _Batch(TypedDict, total=False):
    constants: Mapping[str, Any] | PathLike
    columns: Mapping[str, str | Iterable[Any]]
    levels: Mapping[str, Literal["any"] | Iterable[Any]]
    drop_missing: bool


class SyncOptions(_Step, _Batch, total=False):
    groups: str | Sequence[str]
    keep_groups: bool
    pilot: int
    rows: str | Sequence[str | Sequence[str]]
    log_lik: str
    observed: str | Sequence[str]
    population: str


class FitOptions(SyncOptions, total=False):
    draws: CmdStanFit | PathLike | Sequence[PathLike]
    like: "Belief | PathLike"


class UpdateOptions(_Step, _Batch, total=False):
    draws: CmdStanFit | PathLike | Sequence[PathLike]
    discount: float
    allow_repeat: bool
    new_rows_only: bool


class MergeOptions(_Step, total=False):
    allow_repeat: bool


class PredictOptions(_Sampler, _Batch, total=False):
    variables: str | Sequence[str]
    latest: bool


_KEYWORDS = {key for kind in (FitOptions, UpdateOptions, MergeOptions, PredictOptions) for key in kind.__annotations__}

# The keywords that have no flag, and their keys in a config.
_CONFIG_KEYS = {"constants": "data"} | {
    key: key for key in ("columns", "levels", "rows", "log_lik", "observed", "population")
}


def keyword_for(name: str) -> str | None:
    """Return the keyword argument for a flag or a config key, if there is one."""
    keyword = "constants" if name == "data" else name.replace("-", "_")
    return keyword if keyword in _KEYWORDS else None


def check(function: str, options: Mapping[str, Any], accepted: type) -> None:
    """Refuse a keyword that a function does not take, as Python would."""
    for keyword in options:
        if keyword not in accepted.__annotations__:
            near = difflib.get_close_matches(keyword, accepted.__annotations__, n=1)
            advice = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {keyword!r}{advice}")


def path_of(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected a path, not {type(path).__name__}")
    return os.fsdecode(path)


def flags(options: Mapping[str, Any], implied: Mapping[str, Any], scratch: Path) -> list[str]:
    """Return the flags for some keyword arguments, of which those that are None count as not given.

    The files that they need are written in scratch. Keywords win over the user's config. Of the keys that
    the data imply, `levels` gives way to both, and `data` to neither, since it is a part of the data.
    """
    given = {keyword: value for keyword, value in options.items() if value is not None and keyword != "quiet"}
    keys = {key: given.pop(keyword) for keyword, key in _CONFIG_KEYS.items() if keyword in given}
    if isinstance(keys.get("data"), Mapping):
        _values.write(keys["data"], scratch / "constants")
        keys["data"] = scratch / "constants"
    configs = [
        _write_config(implied, scratch / "categories") if "levels" in implied else None,
        given.pop("config", None),
        _write_config(keys, scratch / "keywords") if keys else None,
        _write_config(implied, scratch / "matrices") if "data" in implied else None,
    ]
    return [f"--config={path_of(config)}" for config in configs if config is not None] + [
        f"--{keyword.replace('_', '-')}={text}"
        for keyword, value in given.items()
        for text in _flag_values(keyword, value, scratch)
    ]


def _flag_values(keyword: str, value: Any, scratch: Path) -> list[str]:
    if keyword == "answer":
        if not isinstance(value, Mapping):
            raise TypeError(f'answer must be a dict, such as {{"totals": "running"}}, not {type(value).__name__}')
        return [f"{key}={word}" for key, word in value.items()]
    if isinstance(value, str | os.PathLike):
        return [path_of(value)]
    if keyword == "draws":
        return _draws_files(value)
    if keyword == "init" and isinstance(value, Mapping):
        _values.write(value, scratch / "init")
        return [str(scratch / "init")]
    if keyword == "holds":
        return list(value)
    if keyword in ("groups", "variables"):
        return [",".join(value)]
    if isinstance(number := _values.plain(value), int | float):
        return [json.dumps(number)]
    raise TypeError(f"{keyword} cannot be a {type(value).__name__}")


def _draws_files(draws: Any) -> list[str]:
    if hasattr(draws, "csv_file"):  # Pathfinder, Laplace and ADVI, from cmdstanpy 2.0 on
        return [path_of(draws.csv_file)]
    # Before that, the first two have no public list of their files.
    holder = getattr(draws, "runset", None) or getattr(draws, "_runset", draws)
    files = getattr(holder, "csv_files", draws)
    if not isinstance(files, Iterable) or isinstance(files, Mapping) or _frames.is_frame(files):
        raise TypeError(f"draws must be a cmdstanpy fit, or paths of Stan CSV files, not {type(draws).__name__}")
    if not (paths := [path_of(file) for file in files]):
        raise ValueError("draws names no files")
    return paths


def _write_config(keys: Mapping[str, Any], file: Path) -> Path:
    lines = (f"{key}: {_words(value, 'any' if key == 'levels' else None)}\n" for key, value in keys.items())
    # YAML is JSON, except that it has its own escapes beyond ASCII, and takes some characters there for line breaks.
    file.write_text(re.sub(r"[^\n -~]", lambda char: f"\\U{ord(char[0]):08x}", "".join(lines)), encoding="ascii")
    return file


def _words(value: Any, wildcard: str | None = None) -> str:
    """Spell names and labels, or lists and dicts of them, as quoted YAML. A dict's values may be a bare wildcard."""
    if isinstance(value, Mapping):
        entries = (
            f"{_words(name)}: {wildcard if isinstance(words, str) and words == wildcard else _words(words)}"
            for name, words in value.items()
        )
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, set | frozenset):
        raise TypeError("a set has no order; give names and labels as a list")
    if isinstance(value, Iterable) and not isinstance(value, str):
        return "[" + ", ".join(_words(element) for element in value) + "]"
    return json.dumps(_frames.label(value), ensure_ascii=False)
