"""Shows notes and progress, in a terminal or a notebook."""

import sys
from typing import Any

from tqdm import tqdm

_UNMEASURED = "{desc}..."
_MEASURED = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}, {remaining} to go"


class Progress:
    """One line for the newest task that is running. A log gets only the notes."""

    def __init__(self, quiet: bool) -> None:
        notebook = _in_notebook()
        self._stream = sys.stdout if notebook else sys.stderr  # a notebook paints stderr as an error
        self._quiet = quiet or self._stream is None
        self._live = not self._quiet and (notebook or self._stream.isatty())
        self._tasks: list[str] = []
        self._bar: tqdm[Any] | None = None

    def show(self, message: dict[str, Any]) -> None:
        """Show a message of the executable, if it is a note or tells of a task."""
        kind, text = message["kind"], message["text"]
        if kind == "note" and not self._quiet:
            tqdm.write(f"note: {text}", file=self._stream)
        elif kind == "begin":
            self._tasks.append(text)
            self._restart()
        elif kind == "end" and text in self._tasks:
            self._tasks.remove(text)
            self._restart()
        elif kind == "progress" and self._bar is not None and self._tasks[-1] == text and message.get("total", 0) > 0:
            self._bar.bar_format, self._bar.total = _MEASURED, message["total"]
            self._bar.update(message.get("done", 0) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _restart(self) -> None:
        self.close()
        if self._live and self._tasks:
            self._bar = tqdm(desc=self._tasks[-1], file=self._stream, leave=False, bar_format=_UNMEASURED, miniters=1)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
