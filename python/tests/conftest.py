"""The tests run the real executable, on the embedded engine."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import BRIEF, MEANS, REPOSITORY, VISITS, visits

import stanwvo


@pytest.fixture(scope="session", autouse=True)
def executable(tmp_path_factory):
    """Put $STANWVO_TEST_BINARY, or else a fresh build, first on the PATH."""
    path = Path(os.environ.get("STANWVO_TEST_BINARY") or tmp_path_factory.mktemp("bin") / "stanwvo")
    if not path.exists():
        subprocess.run(["go", "build", "-o", path, "./cmd/stanwvo"], cwd=REPOSITORY, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(path.parent), prepend=os.pathsep)
        yield path


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("means.stan").write_text(MEANS)
    Path("visits.stan").write_text(VISITS)


@pytest.fixture(scope="session")
def _fitted(tmp_path_factory, executable):
    directory = tmp_path_factory.mktemp("fitted")
    (directory / "visits.stan").write_text(VISITS)
    return stanwvo.fit(directory / "visits.stan", visits(0), directory / "visits.wvo", quiet=True, **BRIEF).path


@pytest.fixture
def belief(_fitted):
    """A belief of VISITS on visits(0), which the test may change."""
    return stanwvo.load(shutil.copytree(_fitted, "visits.wvo"))
