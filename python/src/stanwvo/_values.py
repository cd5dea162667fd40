"""Writes a dict of Python values as Stan JSON, with every digit."""

import json
import numbers
import sys
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def write(data: Mapping[Any, object], file: Path) -> None:
    file.write_text(json.dumps(plain(data)), encoding="ascii")


def is_polars(value: object, kind: str) -> bool:
    """Report whether a value is a polars DataFrame or Series, without importing polars."""
    return isinstance(value, getattr(sys.modules.get("polars"), kind, ()))


def plain(value: Any) -> Any:
    """Return a value as the numbers, lists and dicts of Stan JSON.

    What Stan has no form for becomes None or text. The executable refuses those by name if the program
    declares them, and passes over them if it does not.
    """
    if value is None or type(value) in (float, int, bool, str):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Mapping):
        return {str(key): plain(member) for key, member in value.items()}
    if isinstance(value, tuple):
        return {str(i): plain(member) for i, member in enumerate(value, start=1)}
    if isinstance(value, pd.DataFrame):
        return plain(value.to_numpy(dtype=object))
    if is_polars(value, "DataFrame"):
        return [plain(list(row)) for row in value.iter_rows()]
    if isinstance(value, pd.Series | pd.Index) or is_polars(value, "Series"):
        return plain(value.to_list())  # as an array, its missing values could turn into NaN
    if hasattr(value, "__array__") and not isinstance(value, type):
        return _plain_array(np.asanyarray(value))
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, date):
        return value.isoformat()  # it may show a gap in a series
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(element) for element in value]
    return f"a {type(value).__name__}"


def _plain_array(array: "np.ndarray[Any, Any]") -> Any:
    match array.dtype.kind:
        case "b" | "i" | "u":
            return array.tolist()
        case "f":
            return array.astype(np.float64).tolist()
        case "c":
            return plain(array.astype(np.complex128).tolist())
        case "m" | "M":  # tolist would give bare nanoseconds
            return array.astype(str).tolist()
    return plain(array.tolist())
