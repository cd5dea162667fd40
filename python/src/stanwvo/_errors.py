"""The package's exceptions and its warning."""

import warnings
from collections.abc import Iterable

from . import _caller


class StanwvoError(Exception):
    """The base of the package's exceptions. `message` says what is wrong, and `hint` what to do."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nhint: {self.hint}" if self.hint else self.message


class RefusedError(StanwvoError):
    """The program, the data or an option was refused, or the engine failed. Nothing has changed."""


class QuestionError(RefusedError):
    """The program or the data can mean two things. Call again with `answer={key: word}`.

    `code` names the question. Each of `answers` is a dict of a `key`, a `word`, and the case `if` it is right.
    """

    def __init__(self, message: str, hint: str = "", code: str = "", answers: Iterable[dict[str, str]] = ()) -> None:
        super().__init__(message, hint)
        self.code = code
        self.answers = list(answers)


class CheckError(StanwvoError):
    """The result failed its check, so no belief was written. `force=True` writes it all the same."""


class StaleError(StanwvoError):
    """The directory no longer holds the belief that this object stands for."""


class StanwvoWarning(UserWarning):
    """Something that may be a mistake, but did not stop the command."""


def warn(text: str) -> None:
    """Issue a warning from the line that called the package."""
    warnings.warn(text, StanwvoWarning, stacklevel=len(list(_caller.frames())))
