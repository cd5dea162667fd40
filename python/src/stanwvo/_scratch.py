"""Temporary directories that the executable removes if this process is killed.

They have the name and the lock of its own, which internal/sys/cache/scratch.go describes.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def scratch_directory() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="stanwvo-scratch-") as name, Path(name, "in-use").open("wb") as lock:
        _lock(lock.fileno())
        yield Path(name)
