"""Installs the package outside the checkout, as its users do, and runs the examples of the READMEs."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest
from support import REPOSITORY


def run(*argv, **options):
    done = subprocess.run(argv, check=False, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A virtual environment without pip, as uv makes them."""
    directory = tmp_path_factory.mktemp("venv") / "with a space"
    venv.create(directory, symlinks=True)
    return directory


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository whose one commit is the working tree, with the tag of a release."""
    directory = tmp_path_factory.mktemp("clone")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=REPOSITORY).split("\0"):
        if (REPOSITORY / name).is_file():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, directory / name)
    for command in ("init", "add .", "commit --message release", "tag v9.8.7"):
        run("git", "-c", "user.name=test", "-c", "user.email=", *command.split(), cwd=directory)
    return directory


def install(environment, requirement):
    pip = (sys.executable, "-m", "pip", "--python", environment / "bin/python")
    run(*pip, "uninstall", "--yes", "stanwvo")
    run(*pip, "install", "--no-compile", requirement)


def newcomer(**more):
    """The variables of a user who has no Go, no pip, no CmdStan and no cache."""
    return {"PATH": "", "HOME": os.getcwd(), **more}


def run_example(page, environment):
    code = re.search(r"^```python\n(.*?)^```", (REPOSITORY / page).read_text(), re.MULTILINE | re.DOTALL)[1]
    return run(environment / "bin/python", "-W", "error::UserWarning", "-c", code, env=newcomer())


def build(kind, source):
    run(sys.executable, "-m", "build", "--no-isolation", kind, "--outdir", "dist", source)
    (built,) = Path("dist").iterdir()
    return built


def check_licences(wheel):
    with zipfile.ZipFile(wheel) as archive:
        files = {Path(name).name: archive.read(name) for name in archive.namelist()}
    assert {b"License-Expression: BSD-3-Clause", b"License-File: LICENSE"} <= set(files["METADATA"].splitlines())
    assert files["LICENSE"] == (REPOSITORY / "LICENSE").read_bytes()
    # The executable has its own list of the modules in it.
    Path("executable").write_bytes(files["stanwvo"])
    linked = re.findall(r"^\tdep\t(\S+)\t(\S+)", run("go", "version", "-m", "executable"), re.MULTILINE)
    assert len(linked) > 10
    notices = files["THIRD-PARTY-NOTICES.txt"].decode()
    assert [module for module, version in linked if f"==== {module} {version}: " not in notices] == []
    assert "The Gonum Authors" in notices


def test_a_wheel(environment):
    wheel = build("--wheel", REPOSITORY / "python")
    assert not wheel.name.endswith("-any.whl")
    check_licences(wheel)
    install(environment, wheel)
    printed = run_example("python/README.md", environment)
    # The data have the slope 0.3, and 1,000 counts near 3 give it an sd of 0.02.
    assert float(re.search(r"^slope +(\S+)", printed, re.MULTILINE)[1]) == pytest.approx(0.3, abs=0.06)
    assert "level[Airport]" in printed

    on_the_path = newcomer(PATH=str(environment / "bin"))
    assert str(environment) in run("stanwvo", "setup", env=on_the_path)
    assert list(environment.glob("lib/*/site-packages/stanwvo/py.typed"))


def test_a_git_url(environment, clone, monkeypatch):
    # Go's cache cannot serve a copy of the sources, which compile faster when they are not optimised.
    monkeypatch.setenv("GOFLAGS", "'-gcflags=github.com/stanwvo/stanwvo/...=-N -l -dwarf=false'")
    install(environment, f"git+{clone.as_uri()}#subdirectory=python")
    for directory in ("examples", "testdata/data"):
        shutil.copytree(REPOSITORY / directory, directory)
    assert "beta[4]" in run_example("README.md", environment)
    assert run(environment / "bin/stanwvo", "--version").split()[-1] == "9.8.7"


def test_the_sdist_has_all_that_go_needs(clone):
    with tarfile.open(build("--sdist", clone / "python")) as archive:
        archive.extractall(filter="data")
    # Listing finds any package or embedded file that is missing, at a fraction of the cost of a build.
    files = ("go", "list", "-deps", "-f", "{{.ImportPath}} {{.GoFiles}} {{.SFiles}} {{.EmbedFiles}}", "./cmd/stanwvo")
    for system in ("linux", "darwin", "windows"):
        variables = os.environ | {"GOOS": system}
        assert run(*files, cwd="stanwvo-9.8.7/go", env=variables) == run(*files, cwd=clone, env=variables)
