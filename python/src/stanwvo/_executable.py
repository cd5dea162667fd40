"""Finds the executable, and the engine that was installed with it."""

import os
import shutil
from importlib import metadata
from pathlib import Path

from ._errors import StanwvoError

_NAME = "stanwvo.exe" if os.name == "nt" else "stanwvo"


def executable() -> str:
    """Return the executable that came with this package or, if none did, the one on the PATH."""
    packages = Path(__file__).parent.parent
    for distribution in metadata.distributions(name="stanwvo"):
        recorded = [Path(str(file.locate())) for file in distribution.files or () if file.name == _NAME]
        # pip install --target moves the scripts, and leaves its record of them as it was.
        for path in [packages / "bin" / _NAME, *recorded]:
            if path.is_file():
                return str(path)
    if found := shutil.which("stanwvo"):
        return found
    raise StanwvoError("the stanwvo executable was not found", "install the package again, which brings it along")


def environment() -> dict[str, str]:
    """Return the environment in which to run the executable."""
    variables = os.environ | {"STANWVO_MESSAGES": "json"}
    # Only Python knows its whole path, which may span several environments.
    for engine in metadata.distributions(name="stanli"):
        variables.setdefault("STANWVO_SITE_PACKAGES", str(engine.locate_file("")))
    return variables
