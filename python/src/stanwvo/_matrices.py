"""Keeps the column names of the frames in a dict, so that a later batch is read by name and not by position.

Stan JSON has no place for such names, and an R dump has.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._values import is_polars, plain


def write(data: Mapping[Any, Any], file: Path) -> dict[Any, Any]:
    """Write the frames of numbers that have named columns as an R dump, if there are any, and return the rest."""
    rest, lines = {}, []
    for name, value in data.items():
        if matrix := _spell(value):
            lines.append(f"{_quote(str(name))} <- {matrix}\n")
        else:
            rest[name] = value
    if lines:
        file.write_text("".join(lines), encoding="utf-8", errors="replace")
    return rest


def _spell(value: Any) -> str | None:
    if not (isinstance(value, pd.DataFrame) or is_polars(value, "DataFrame")) or 0 in value.shape:
        return None
    if not all(isinstance(name, str) for name in value.columns):
        return None
    cells = [cell for column in zip(*plain(value), strict=True) for cell in column]
    if not all(isinstance(cell, int | float) for cell in cells):
        return None  # as JSON, it is refused with the place of the fault
    numbers = json.dumps([float(cell) for cell in cells])[1:-1].replace("Infinity", "Inf")
    names = ", ".join(map(_quote, value.columns))
    return f"structure(c({numbers}), dim = c{value.shape}, dimnames = list(NULL, c({names})))"


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
