"""Cut the wells data into CSV tables of equal length, to stand for months or sites.

Usage: python3 split_wells.py DIRECTORY NAME...
"""

import csv
import json
import sys
from pathlib import Path

WELLS = Path(__file__).resolve().parents[1] / "testdata" / "data" / "wells.json"


def split(directory: Path, names: list[str]) -> None:
    columns = json.loads(WELLS.read_text())
    n = columns.pop("N")
    rows = list(zip(*columns.values()))
    directory.mkdir(parents=True, exist_ok=True)
    for k, name in enumerate(names):
        with (directory / f"{name}.csv").open("w", newline="") as file:
            table = csv.writer(file)
            table.writerow(columns)
            table.writerows(rows[k * n // len(names) : (k + 1) * n // len(names)])


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    split(Path(sys.argv[1]), sys.argv[2:])
