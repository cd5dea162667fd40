"""What the executable read is seen in the belief's data.json, where few rows are kept as they are."""

import datetime as dt
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import BRIEF, EMBEDDED, MEANS, assert_conjugate, stan_data, visits

import stanwvo

AWKWARD = [0.1 + 0.2, 1 / 3, 5e-324, 1.7976931348623157e308, -1e-5, 1e22, 2.0**53 - 1]

# For each declaration, a Python value and what Stan must get.
CONSTANTS = {
    "vector[7] digits": (np.array(AWKWARD), AWKWARD),
    "vector[3] beyond": ([math.inf, -np.inf, np.float32("nan")], [math.inf, -math.inf, math.nan]),
    "array[2] int large": (np.array([2**24 + 1, -(2**31) + 1]), [16777217, -2147483647]),
    "real huge": (10**30, 1e30),
    "real single": (np.float32(0.1), 0.10000000149011612),
    "real longer": (np.longdouble(0.25), 0.25),
    "vector[2] exact": ([Decimal("0.1"), Fraction(1, 3)], [0.1, 1 / 3]),
    "int lone": (np.array(7, dtype=np.uint8), 7),
    "array[2] int flags": (np.array([True, False]), [1, 0]),
    "array[3] int counted": (range(3), [0, 1, 2]),
    "vector[0] nothing": (np.empty(0), []),
    "matrix[0, 3] no_rows": (np.empty((0, 3)), []),
    "matrix[2, 3] fortran": (np.asfortranarray([[1, 2, 3], [4, 5, 6]]), [[1, 2, 3], [4, 5, 6]]),
    "array[2] matrix[1, 2] nested": ([np.array([[1, 2]]), [[3, np.int64(4)]]], [[[1, 2]], [[3, 4]]]),
    "vector[2] series": (pd.Series([1, 2], index=[9, 8], dtype="Int64"), [1, 2]),
    "matrix[2, 2] pandas_frame": (
        pd.DataFrame({"a": [1e-300, -np.inf], "b": [1 / 3, True]}),
        [[1e-300, 1 / 3], [-np.inf, 1]],
    ),
    "matrix[2, 2] polars_frame": (pl.DataFrame({"a": [1, 2], "b": [0.5, 1.5]}), [[1, 0.5], [2, 1.5]]),
}


@pytest.mark.parametrize("beside_a_frame", [False, True])
def test_numbers_arrive_with_every_digit(beside_a_frame):
    declared = "".join(f"{declaration}; " for declaration in [*CONSTANTS, "tuple(real, array[2] int) pair"])
    Path("all.stan").write_text(MEANS.replace("data { ", "data { " + declared))
    given = {declaration.split()[-1]: value for declaration, (value, _) in CONSTANTS.items()}
    given |= {"pair": (0.1, np.array([1, 2])), "unused": object(), "names": ["a\U0001f3e5", None]}
    rows = {"y": [0.1 + 0.2]}
    data, constants = (pd.DataFrame(rows), given) if beside_a_frame else (rows | given, None)
    got = stan_data(stanwvo.fit("all.stan", data, constants=constants, candidates="data", **BRIEF).path)
    for declaration, (_, want) in CONSTANTS.items():
        np.testing.assert_array_equal(np.array(got[declaration.split()[-1]], dtype=float), want, declaration)
    assert (got["pair_member1"], got["pair_member2"]) == (0.1, [1, 2])
    assert got["wvo_y"] == rows["y"]


@pytest.mark.parametrize(
    ("y", "complaint"),
    [
        ([1.0, None], r"y\[2\] is missing"),
        (np.ma.masked_equal([1.0, -99.0], -99.0), r"y\[2\] is missing"),
        (pd.Series([1, None], dtype="Int64"), r"y\[2\] is missing"),
        (pl.Series([1.0, None]), r"y\[2\] is missing"),
        (np.array(["2025-01-31"], dtype="datetime64[ns]"), "not a number"),
        (np.array([1], dtype="timedelta64[ns]"), "not a number"),
        ({1.0, 2.0}, "a set"),
        ([[1.0], [1.0, 2.0]], "ragged"),
        ((1.0, 2.0), "a Python tuple is a Stan tuple"),
        (pd.DataFrame({"y": pd.array([1, None], dtype="Int64")}), "is missing"),
    ],
)
def test_a_value_that_is_no_number_never_becomes_one(y, complaint):
    with pytest.raises(stanwvo.RefusedError, match=complaint):
        stanwvo.fit("means.stan", {"y": y}, **EMBEDDED)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_columns_of_a_frame_in_a_dict_go_by_name(frame):
    Path("line.stan").write_text("""
        data { int N; int K; matrix[N, K] X; vector[N] y; }
        parameters { vector[K] b; }
        model { b ~ std_normal(); y ~ normal(X * b, 1); }""")
    odd = 'a "b", \\ #\U0001f3e5'
    belief = stanwvo.fit("line.stan", {"X": frame({odd: [1], "c": [2]}), "y": [0.5]}, candidates="data", **BRIEF)
    assert belief.info()["coding"]["axes"][0]["names"] == [odd, "c"]
    with pytest.raises(stanwvo.RefusedError, match='X has no "c"'):
        belief.update({"X": frame({odd: [3], "d": [4]}), "y": [1.5]}, **EMBEDDED)
    belief = belief.update({"X": frame({"c": [4], odd: [3]}), "y": frame({"y": [1.5]})}, **EMBEDDED)
    assert sorted(stan_data(belief.path)["wvo_X"]) == [[1, 2], [3, 4]]
    assert list(belief.summary().index) == [f"b[{odd}]", "b[c]"]
    assert list(belief.to_arviz().posterior["b"].coords["X_column"]) == [odd, "c"]


TABLE = """
data {
  int N;
  int J;
  array[N] int<lower=1, upper=J> ward;
  array[N] int<lower=1, upper=3> rating;
  array[N] int<lower=0, upper=1> smoker;
  array[N] int count;
  vector[N] day;
  vector[N] seen;
  matrix[N, 2] X;
  matrix[N, 2] pair;
  vector[N] y;
}
parameters { vector[J] a; real b; }
model {
  a ~ std_normal();
  b ~ std_normal();
  for (n in 1:N) {
    real x = rating[n] + smoker[n] + count[n] * 1e-7 + day[n] + seen[n] + sum(X[n] + pair[n]);
    y[n] ~ normal(a[ward[n]] + b * x, 9);
  }
}
"""

RATINGS = ["low", "no: [middle]\u2028\U0001f3e5", "high"]
ZONE = dt.timezone(dt.timedelta(hours=2))
COLUMNS = {
    "Ward": ["b", "#a", "b"],
    "rating": ["high", "low", "low"],
    "smoker": [True, False, None],
    "count": [2**24 + 1, 0, 1],
    "day": [dt.date(2025, 2, 1), dt.date(2025, 1, 30), None],
    "seen": [dt.datetime(2025, 1, 30, 8, tzinfo=ZONE), dt.datetime(2025, 1, 31, 2, tzinfo=ZONE), None],
    "-x, %s": [0.1 + 0.2, -1e-300, None],
    "yes": [1, 2, 3],
    "pair": [[1.5, 2.0], [3.0, 4.0], None],
    "y": [1 / 3, -2 / 3, 0.0],
    "unused": ["x", "y", "x"],
}


def pandas_table():
    frame = pd.DataFrame(COLUMNS).astype(
        {
            "Ward": "category",
            "rating": pd.CategoricalDtype(RATINGS, ordered=True),
            "unused": pd.CategoricalDtype(["y", "x"], ordered=True),
            "smoker": "boolean",
            "day": "datetime64[ns]",
        }
    )
    return frame.set_index("day")


def polars_table():
    types = {"Ward": pl.Categorical, "rating": pl.Enum(RATINGS), "unused": pl.Enum(["y", "x"])}
    return pl.DataFrame(COLUMNS, schema_overrides=types)


@pytest.mark.parametrize("table", [pandas_table, polars_table])
def test_a_frame_is_read_by_the_rules_for_tables(table):
    Path("table.stan").write_text(TABLE)
    options = BRIEF | {"columns": {"X": ["-x, %s", "yes"]}, "candidates": "data"}
    with pytest.raises(stanwvo.RefusedError, match=r"(?s)^data frame:3: .* is missing.*drop_missing="):
        stanwvo.fit("table.stan", table(), **options)
    with pytest.warns(stanwvo.StanwvoWarning, match="1 of 3 rows are left out"):
        belief = stanwvo.fit("table.stan", table(), drop_missing=True, **options)

    data = stan_data(belief.path)
    order = np.argsort(data["wvo_y"])[::-1]
    want = {
        "ward": [2, 1],
        "rating": [3, 1],
        "smoker": [1, 0],
        "count": [16777217, 0],
        "day": [2, 0],
        "seen": [0.25, 1],
        "X": [[0.1 + 0.2, 1], [-1e-300, 2]],
        "pair": [[1.5, 2], [3, 4]],
        "y": [1 / 3, -2 / 3],
    }
    assert {name: [data[f"wvo_{name}"][i] for i in order] for name in want} == want
    assert list(belief.summary().index) == ["a[#a]", "a[b]", "b"]


def test_a_frame_without_rows_is_a_batch(belief):
    assert belief.update(visits(1).iloc[:0], **EMBEDDED).info()["virtual"]["weight"] == 60


def test_a_long_frame_keeps_its_rows_and_their_numbers():
    y = np.zeros(25_000)
    y[[9_999, 10_000, 24_999]] = np.nan
    with pytest.raises(stanwvo.RefusedError, match="3 of 25000 rows: y on lines 10000, 10001, 25000"):
        stanwvo.fit("means.stan", pd.DataFrame({"y": y}), **EMBEDDED)


@pytest.mark.parametrize(
    ("config", "levels", "want"),
    [
        ("", None, ["30", "4"]),
        ("levels: {clinic: [4, 30]}", None, ["4", "30"]),
        ("levels: {clinic: [4, 30]}", {"clinic": (7, 30, 4)}, ["7", "30", "4"]),
    ],
)
def test_keywords_win_over_a_config_and_that_over_a_frames_order(config, levels, want):
    Path("config.yaml").write_text(config)
    frame = pd.DataFrame({"clinic": pd.Categorical([4, 30], [30, 4], ordered=True), "y": [0.5, 1.5]})
    belief = stanwvo.fit("visits.stan", frame, config="config.yaml", levels=levels, **BRIEF)
    assert list(belief.summary().index) == [f"level[{label}]" for label in want]


def test_ids_can_be_labels():
    frame = pl.DataFrame({"clinic": [2**62 + 1, 2**62 + 2], "y": [0.5, 1.5]})
    belief = stanwvo.fit("visits.stan", frame, levels={"clinic": "any"}, **BRIEF)
    assert list(belief.summary().index) == ["level[4611686018427387905]", "level[4611686018427387906]"]


@pytest.mark.parametrize("data", [None, np.zeros(3), pl.LazyFrame({"y": [1.0]})])
def test_other_kinds_of_data_are_named(data):
    with pytest.raises(TypeError, match="data must be a dict"):
        stanwvo.fit("means.stan", data)


def test_ids_that_pandas_has_turned_into_floats_are_the_same_labels():
    first, later = visits(0, {101: -1.0, 205: 1.0}).astype({"clinic": int}), visits(1, {205: 1.0, 101: -1.0})
    belief = stanwvo.fit("visits.stan", first, levels={"clinic": "any"}, **BRIEF)
    belief = belief.update(later.astype({"clinic": float}), **EMBEDDED)
    assert_conjugate(belief.summary(), first, later)


def test_dates_in_a_dict_show_a_gap_in_a_series():
    Path("walk.stan").write_text("""
        data { int T; vector[T] y; }
        parameters { real r; }
        model { r ~ std_normal(); for (t in 2:T) y[t] ~ normal(r * y[t - 1], 1); }""")

    def days(start, seed):
        return {"y": np.random.default_rng(seed).normal(size=30), "day": pd.date_range(start, periods=30)}

    belief = stanwvo.fit("walk.stan", days("2025-01-01", 0), **BRIEF).update(days("2025-01-31", 1), **EMBEDDED)
    with pytest.raises(stanwvo.QuestionError, match='"gap": "ignore"'):
        belief.update(days("2025-06-01", 2), **EMBEDDED)
