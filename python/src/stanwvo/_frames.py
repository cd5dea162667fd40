"""Writes a pandas or polars frame as a table. What its cells mean is for the executable to say."""

import csv
import json
import math
from collections.abc import Iterator
from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._values import is_polars, plain

# So many rows are spelled at a time, which bounds the memory that a large frame needs.
_CHUNK = 10_000


def is_frame(data: object) -> bool:
    return isinstance(data, pd.DataFrame) or is_polars(data, "DataFrame")


def write(frame: Any, file: Path) -> dict[str, list[str]]:
    """Write a frame, and return the levels of its ordered categories.

    It becomes JSON records, in which nothing is guessed from the layout as it is in CSV, and whose line
    numbers are those of the rows. Only a frame without rows, which would leave no trace there, is CSV.
    """
    columns = list(_pandas_columns(frame) if isinstance(frame, pd.DataFrame) else _polars_columns(frame))
    with file.open("w", encoding="utf-8", errors="replace", newline="") as out:
        if len(frame) == 0:
            csv.writer(out, quoting=csv.QUOTE_ALL).writerow(name for name, _, _ in columns)
        else:
            record = "{" + ",".join(json.dumps(name).replace("%", "%%") + ":%s" for name, _, _ in columns) + "}"
            for start in range(0, len(frame), _CHUNK):
                cells = [_cells(series, start) for _, series, _ in columns]
                out.write((",\n" if start else "[") + ",\n".join(record % row for row in zip(*cells, strict=True)))
            out.write("]")
    return {name: [label(level) for level in levels] for name, _, levels in columns if levels}


def label(value: object) -> str:
    """Return the text that a value has in a table."""
    cell = _cell(value)
    return str(json.loads(cell)) if cell.startswith('"') else cell


def _pandas_columns(frame: pd.DataFrame) -> Iterator[tuple[str, Any, list[Any]]]:
    """Yield the name, the values and any ordered levels of each named level of the index, and of each column."""
    index = [
        (name, frame.index.get_level_values(i).to_series())
        for i, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    for name, series in [*index, *frame.items()]:
        ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered
        yield str(name), series, series.cat.categories.to_list() if ordered else []


def _polars_columns(frame: Any) -> Iterator[tuple[str, Any, list[Any]]]:
    for series in frame.iter_columns():
        yield series.name, series, series.dtype.categories.to_list() if is_polars(series.dtype, "Enum") else []


def _cells(series: Any, start: int) -> list[str]:
    """Return a chunk of a column as JSON. NaN is a missing value in pandas, and a number in polars."""
    if isinstance(series, pd.Series):
        chunk = series.iloc[start : start + _CHUNK]
        values = [None if missing else value for value, missing in zip(chunk.to_list(), chunk.isna(), strict=True)]
    else:
        values = series[start : start + _CHUNK].to_list()
    cells = [_cell(value) for value in values]
    if '""' in cells and any(cell[0] in "[{" for cell in cells):
        # A list stands for several columns, and only an empty one leaves them all missing.
        return ["[]" if cell == '""' else cell for cell in cells]
    return cells


def _cell(value: Any) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)
    if value is None:
        return '""'  # null would be a label, if it were among the levels
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, date):
        return f'"{_iso(value)}"'
    if isinstance(value, list | tuple | np.ndarray) and getattr(value, "ndim", 1) > 0:
        return "[" + ",".join(_cell(element) for element in value) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(str(key))}:{_cell(member)}" for key, member in value.items()) + "}"
    if isinstance(value, bool | float | np.bool_ | np.number) and not isinstance(value, np.timedelta64):
        return json.dumps(plain(value))
    return json.dumps(format(value, "f") if isinstance(value, Decimal) else str(value))


def _iso(moment: date) -> str:
    """Spell a date. One at midnight has no time, so that as a label it is the same whatever its type."""
    if isinstance(moment, datetime) and not pd.isna(moment):
        if moment.tzinfo is not None:
            return moment.astimezone(timezone.utc).isoformat()
        if moment == datetime.combine(moment.date(), time()):
            return moment.date().isoformat()
    return moment.isoformat()
