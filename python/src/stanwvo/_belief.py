"""Beliefs, and the functions that make them."""

from __future__ import annotations

import copy
import hashlib
import html
import json
import os
from collections.abc import Container, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from . import _arviz, _draws, _options, _summary
from ._command import run
from ._errors import StaleError, warn
from ._options import Data, FitOptions, MergeOptions, PathLike, PredictOptions, SyncOptions, UpdateOptions
from ._scratch import scratch_directory

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Belief:
    """A belief directory, at the step that it had reached when this object was made.

    `fit`, `sync`, `load` and `merge` make one. Once the directory holds another belief, as after `update`,
    every method raises StaleError. Use the object that `update` returned, or `load` the directory again.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(_options.path_of(path)).absolute()
        self._woken = False
        while True:  # until no other process has replaced the belief in the meantime
            self._version = _version(self._path)
            self._info: dict[str, Any] = json.loads(run("show", [path], {"json": True, "stored": True, "quiet": True}))
            if self._is_current():
                break

    @property
    def path(self) -> Path:
        """The belief's directory."""
        return self._path

    def update(self, data: Data, output: PathLike | None = None, **options: Unpack[UpdateOptions]) -> Belief:
        """Add a batch, and return the new belief. It replaces this one, unless `output` names another directory.

        The batch needs only its rows: constants and settings carry over. The options are those of `fit`
        that do not say how to read the program, and also:

        discount: multiply the old weights by this, in (0, 1]
        new_rows_only: the data begin with rows that were absorbed before, which are skipped
        allow_repeat: count such rows again
        """
        _options.check("update", options, UpdateOptions)
        output = self._path if output is None else output
        run("update", [self._current_path()], {**options, "output": output}, _given(data))
        updated = Belief(output)
        steps = len(updated._info["history"]) - len(self._info["history"])
        if steps not in (0, 1):  # a batch without new rows may take no step
            warn(f"another command changed {self._path} at the same time, and the result has its changes too")
        return updated

    @overload
    def predict(
        self, data: Data, *, summary: Literal[False] = False, **options: Unpack[PredictOptions]
    ) -> _draws.Arrays: ...

    @overload
    def predict(self, data: Data, *, summary: Literal[True], **options: Unpack[PredictOptions]) -> pd.DataFrame: ...

    def predict(
        self, data: Data, *, summary: bool = False, **options: Unpack[PredictOptions]
    ) -> _draws.Arrays | pd.DataFrame:
        """Predict new rows, which need not have their outcomes. The belief is not changed.

        The result is a dict of arrays whose first axis has the draws: the outcomes, the generated quantities of
        the rows and, if the data have outcomes, their log likelihoods as "wvo_log_lik".

        summary: return a frame instead, with each row's mean, quantiles and any log predictive density
        variables: give only these outcomes or generated quantities
        latest: the data are the belief's latest batch, and not new

        The options of `fit` for frames and for the sampler apply too.
        """
        _options.check("predict", options, PredictOptions)
        with scratch_directory() as scratch:
            file = scratch / "prediction"
            run("predict", [self._current_path()], {**options, "summary": summary, "output": file}, _given(data))
            self._current_path()  # it may have been replaced before it was read
            return _summary.prediction(file, data) if summary else _draws.read_prediction(file)

    def undo(self, *, to: int | None = None, forget: bool = False) -> Belief:
        """Bring back the belief that this one replaced, and return it. A second `undo` swaps them again.

        to: go back to this step instead, as the history numbers them from 1
        forget: delete the earlier beliefs for good instead, and return this one
        """
        run("undo", [self._current_path()], {"to": to, "forget": forget})
        return Belief(self._path)

    def summary(self) -> pd.DataFrame:
        """Return the mean, sd, q5, q50, q95, rhat and ess_bulk of each scalar, by names such as a[Harbour].

        If any is not about all the data, as one that uses a held mean(x), a column `caveat` says so.
        """
        return _summary.frame(self._with_groups())

    def draws(self, *variables: str) -> _draws.Arrays:
        """Return the posterior draws of some variables, or of all. The first axis has the draws, chain after chain.

        Groups that sleep are drawn now. There you may also name elements, such as "a[Harbour]", which is far
        quicker. Ask in one call for all that you will use together.
        """
        chosen = _draws.select(self._chains(variables), variables)
        self._warn_of_caveats(chosen)
        return {name: array.reshape(-1, *array.shape[2:]) for name, array in chosen.items()}

    def to_arviz(self) -> Any:
        """Return the draws and the sampler's statistics as an InferenceData, or from ArviZ 1.0 on as a DataTree.

        An axis has its labels as coordinates, or else counts from 1 as Stan does. There is no log likelihood,
        since the old rows are gone.
        """
        chains = self._chains()
        self._warn_of_caveats(chains)
        return _arviz.convert(chains, self._with_groups())

    def info(self) -> dict[str, Any]:
        """Return what `stanwvo show --json` prints: the check, the history, the settings and the rest."""
        return copy.deepcopy(self._with_groups())

    def __repr__(self) -> str:
        state = f"{_summary.headline(self._info)}; {self._info['accuracy']}" if self._is_current() else "stale"
        return f"<stanwvo.Belief {str(self._path)!r}: {state}>"

    def _repr_html_(self) -> str:
        if not self._is_current():
            return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self._stale()))}</pre>'
        return _summary.page(self._path.name, self._info)

    def _with_groups(self) -> dict[str, Any]:
        """Return what `show --json` prints, with the groups that sleep. They are drawn when this is first called."""
        if "asleep" in self._info and not self._woken:
            self._info, self._woken = json.loads(run("show", [self._current_path()], {"json": True})), True
        self._current_path()
        return self._info

    def _chains(self, variables: Sequence[str] = ()) -> _draws.Arrays:
        try:
            if "asleep" not in self._info:
                return _draws.read_chains(self._current_path() / "draws")
            with scratch_directory() as scratch:
                options = {"output": scratch / "draws", "variables": list(variables) or None}
                run("draws", [self._current_path()], options)
                return _draws.read_chains(scratch / "draws", variables)
        finally:
            self._current_path()  # it may have been replaced while the files were read

    def _warn_of_caveats(self, variables: Container[str]) -> None:
        for name, sentence in _summary.caveats(self._info["posterior"] or []).items():
            if name in variables:
                warn(sentence)

    def _is_current(self) -> bool:
        return _version(self._path) == self._version

    def _current_path(self) -> Path:
        """Return the directory, if it still holds this belief."""
        if not self._is_current():
            raise self._stale()
        return self._path

    def _stale(self) -> StaleError:
        if not self._path.exists():
            return StaleError(f"{self._path} has been moved or deleted", "stanwvo.load() opens it in its new place")
        return StaleError(
            f"{self._path} has changed since this object was made, and holds another belief",
            "keep what update() returns, as in `belief = belief.update(data)`, "
            f"or get the present belief with stanwvo.load({str(self._path)!r})",
        )


def fit(model: PathLike, data: Data, output: PathLike | None = None, **options: Unpack[FitOptions]) -> Belief:
    """Fit a Stan program, compress its data, check the result, and return it as a belief.

    model: the path of the program
    data: a dict of numbers and arrays, a pandas or polars frame, or the path of a data file
    output: the belief's directory; for wells.stan, it is wells.wvo in the working directory unless given

    Every flag of `stanwvo fit`, and every key of its config, is a keyword argument. These are the commonest:

    constants: values that the data leave out, as a frame must: {"prior_scale": 2.5}
    columns: the columns of a frame that fill a variable: {"X": ["Age", "Smoker"]}
    levels: the labels of a column in their order, or "any" if its numbers are labels
    drop_missing: leave out the rows that have a missing value
    draws: a cmdstanpy fit, or its CSV files, to use in place of sampling
    like: a belief that this one is to be merged with
    groups: the group parameters to drop, keeping their hyperparameters
    chains, iter_warmup, iter_sampling, adapt_delta, max_treedepth, metric, seed, init: for the sampler
    engine: "cmdstan", "embedded", or "auto" for CmdStan if it is installed
    answer: the answers to questions, as a QuestionError gives them: {"totals": "running"}
    strict: take any warning as a refusal
    quiet: show neither progress nor notes

    Raises RefusedError if the program or the data cannot be used, and CheckError if the result fails its check.
    """
    _options.check("fit", options, FitOptions)
    output = _output_for(model, output)
    run("fit", [model], {**options, "output": output, "like": _directory(options.get("like"))}, _given(data))
    return Belief(output)


def sync(
    model: PathLike, data: Data | Sequence[PathLike], output: PathLike | None = None, **options: Unpack[SyncOptions]
) -> Belief:
    """Make a directory the posterior of a Stan program on exactly these data, and return it as a belief.

    Call it again whenever the data or the program change. It does the least work that is right: nothing if they
    are the same, an update if rows were added, and otherwise a new fit that starts from the old draws.

    model: the path of the program, which may be any that the engine runs
    data: all the data, as `fit` takes them, or a list of files to be joined in order
    output: the belief's directory; for wells.stan, it is wells.wvo in the working directory unless given

    The options are those of `fit`, but for `draws` and `like`. The settings of the sampler carry over from the
    belief that is there, which is kept for `undo`.

    Raises QuestionError, with the code "drop", before it drops most of the rows or a merged site.
    """
    _options.check("sync", options, SyncOptions)
    output = _output_for(model, output)
    flags = {**options, "output": output}
    if isinstance(data, str) or not isinstance(data, Sequence):
        run("sync", [model], flags, _given(data))
    elif data and all(isinstance(file, str | os.PathLike) for file in data):
        run("sync", [model, *data], flags)
    else:
        raise TypeError("a list of data must have the paths of one or more files; join frames first, as with pd.concat")
    return Belief(output)


def load(path: PathLike) -> Belief:
    """Return the belief that a directory holds now."""
    belief = Belief(path)
    if not belief._info["passed"]:
        warn(f"{belief.path} failed its check, and was written with force")
    return belief


def merge(beliefs: Iterable[Belief | PathLike], output: PathLike, **options: Unpack[MergeOptions]) -> Belief:
    """Combine beliefs that were formed on separate data, and return the result.

    The prior counts once, and the order makes no difference. The options are those of `fit` for the sampler
    and the compression, and `allow_repeat`, which counts rows that the beliefs share more than once.
    """
    _options.check("merge", options, MergeOptions)
    if isinstance(beliefs, Belief | str | os.PathLike):
        raise TypeError("merge() takes a list of beliefs, as in merge([north, south], output='all.wvo')")
    run("merge", [_directory(belief) for belief in beliefs], {**options, "output": _options.path_of(output)})
    return Belief(output)


def _output_for(model: PathLike, output: PathLike | None) -> PathLike:
    return Path(_options.path_of(model)).stem + ".wvo" if output is None else output


def _directory(belief: Belief | PathLike | None) -> PathLike | None:
    return belief._current_path() if isinstance(belief, Belief) else belief


def _given(data: Data | None) -> Data:
    if data is None:
        raise TypeError("data must be a dict, a pandas or polars DataFrame, or a path, not None")
    return data


def _version(directory: Path) -> bytes | None:
    """Return what tells one belief in a directory from the next, or None if it has none.

    Every step rewrites belief.yaml, which has the history and the digests of the other files.
    """
    try:
        return hashlib.sha256((directory / "belief.yaml").read_bytes()).digest()
    except OSError:
        return None
