"""Finds the code that called the package."""

import inspect
from collections.abc import Iterator
from types import FrameType


def frames() -> Iterator[FrameType]:
    """Yield the frames from the one that calls this function out to the first beyond the package."""
    own = inspect.currentframe()
    frame = own.f_back if own else None
    while frame:
        yield frame
        if frame.f_globals.get("__package__") != __package__:
            return
        frame = frame.f_back


def name_of(value: object) -> str | None:
    """Return the name of a variable of the caller that holds a value, if there is one."""
    caller = list(frames())[-1]
    variables = [*caller.f_locals.items(), *caller.f_globals.items()]
    # A notebook keeps its results in _, _7 and so on.
    return next((name for name, held in variables if held is value and name.isidentifier() and name[0] != "_"), None)
