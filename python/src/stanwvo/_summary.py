"""Lays out the summaries that `show` and `predict` give, as frames and for a notebook."""

import html
import math
from pathlib import Path
from typing import Any

import pandas as pd

_FIGURES = ["mean", "sd", "q5", "q50", "q95", "rhat", "ess_bulk"]

# A notebook shows so many rows of the posterior, as pandas does of a frame.
_SHOWN_ROWS = 60


def caveat(scalar: dict[str, Any]) -> str:
    """Return why a scalar of the posterior is not about all the data, or "" if it is."""
    sources = [f"the held {summary}" for summary in scalar.get("held", ())]
    if scalar.get("last_rows"):
        sources.append("the last rows of the series")
    return "uses " + " and ".join(sources) if sources else ""


def caveats(posterior: list[dict[str, Any]]) -> dict[str, str]:
    """Return a sentence for each variable that has a caveat."""
    reasons = {scalar["name"].split("[")[0]: caveat(scalar) for scalar in posterior}
    return {name: f"{name} {reason}" for name, reason in reasons.items() if reason}


def frame(info: dict[str, Any]) -> pd.DataFrame:
    posterior = info["posterior"] or []
    names = pd.Index([scalar.get("label", scalar["name"]) for scalar in posterior], name="variable")
    table = pd.DataFrame([[scalar[key] for key in _FIGURES] for scalar in posterior], names, _FIGURES, dtype=float)
    if caveats(posterior):
        table["caveat"] = [caveat(scalar) for scalar in posterior]
    return table


def prediction(file: Path, data: object) -> pd.DataFrame:
    """Return what `predict --summary` wrote, under the index of the data if they are a pandas frame.

    The columns of labels are left out: the data have them, and these are altered to be safe in a spreadsheet.
    """
    text = pd.read_csv(file, dtype=str)
    # Python's float is exact, which the parser of pandas need not be.
    figures = {name: text[name].map(float) for name in ("mean", "q5", "q50", "q95", "lpd") if name in text}
    positions = text["row"].astype(int).to_numpy() - 1
    index = data.index[positions] if isinstance(data, pd.DataFrame) else pd.Index(positions)
    return text[["variable"]].assign(**figures).set_axis(index)


def headline(info: dict[str, Any]) -> str:
    """Return one line on a belief, such as "2 steps, 74 virtual observations, check passed"."""
    if not info["passed"]:
        verdict = "check FAILED"
    elif any(step.get("forced") for step in info["history"]):
        verdict = "an earlier check FAILED"
    else:
        verdict = "check passed"
    steps, kept = _count(len(info["history"]), "step"), _count(info["virtual"]["count"], "virtual observation")
    if "asleep" in info:
        kept = f"{info['asleep']['groups']:,} groups asleep"
    return f"{steps}, {'all the data kept' if info['route'] == 'whole' else kept}, {verdict}"


def page(name: str, info: dict[str, Any]) -> str:
    """Return the HTML of a belief. All text in it is escaped, and kept from MathJax."""
    posterior, check = info["posterior"] or [], info["check"]
    remarks = [f"Failed: {failure['problem']}" for failure in check.get("failures", ())]
    remarks += [f"Warning: {warning}" for warning in (*info.get("warnings", ()), *check.get("warnings", ()))]
    remarks.append(f"Accuracy: {info['accuracy']}")
    remarks += [f"* {sentence}." for sentence in caveats(posterior[:_SHOWN_ROWS]).values()]
    if len(posterior) > _SHOWN_ROWS:
        remarks.append(f"summary() has {len(posterior) - _SHOWN_ROWS:,} more rows.")
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{html.escape(name)}</b>: {headline(info)}</p>"
        f'<table class="dataframe"><thead>{_row("th", ["variable", *_FIGURES])}</thead>'
        f"<tbody>{''.join(_row('td', _cells(scalar)) for scalar in posterior[:_SHOWN_ROWS])}</tbody></table>"
        f"{''.join(f'<p>{html.escape(remark)}</p>' for remark in remarks)}</div>"
    )


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _cells(scalar: dict[str, Any]) -> list[str]:
    """Spell a row of the posterior, with the decimals that give its sd three digits."""
    sd = scalar["sd"] or 0
    estimate = f".{max(0, 2 - math.floor(math.log10(sd)))}f" if 1e-6 < sd < 1e9 else ".6g"
    formats = dict.fromkeys(_FIGURES, estimate) | {"rhat": ".2f", "ess_bulk": ".0f"}
    name = scalar.get("label", scalar["name"]) + (" *" if caveat(scalar) else "")
    return [name, *("NaN" if scalar[key] is None else format(scalar[key], spec) for key, spec in formats.items())]


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
