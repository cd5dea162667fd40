import os
import pickle
import pty
import signal
import subprocess
import sys
import termios
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from IPython.core.interactiveshell import InteractiveShell
from support import BRIEF, EMBEDDED, REPOSITORY, visits

import stanwvo


def test_a_refusal_has_the_message_and_the_hint_of_the_executable(belief):
    visits(1).to_csv("new.csv", index=False)
    printed = subprocess.run(
        ["stanwvo", "update", belief.path, "new.csv", "--new-rows-only", "-q"],
        check=False,
        capture_output=True,
        text=True,
    )
    with pytest.raises(stanwvo.RefusedError) as raised:
        belief.update("new.csv", new_rows_only=True, **EMBEDDED)
    error = pickle.loads(pickle.dumps(raised.value))
    hint, in_python = error.hint.split("\n")
    assert printed.stderr.replace("`stanwvo sync`", "stanwvo.sync()") == f"stanwvo: {error.message}\nhint: {hint}\n"
    assert "new_rows_only=" in in_python
    assert str(error) == f"{error.message}\nhint: {error.hint}"
    assert belief.info()["virtual"]["weight"] == 60


def test_a_failed_check_is_an_exception_unless_it_is_forced():
    with pytest.raises(stanwvo.CheckError, match="KL") as raised:
        stanwvo.fit("visits.stan", visits(0), size=1, **BRIEF)
    assert "size=" in raised.value.hint
    assert not Path("visits.wvo").exists()

    with pytest.warns(stanwvo.StanwvoWarning, match="check failed"):
        forced = stanwvo.fit("visits.stan", visits(0), size=1, force=True, **BRIEF)
    assert "FAILED" in repr(forced)
    assert "Failed: " in forced._repr_html_()
    with pytest.warns(stanwvo.StanwvoWarning, match="failed its check"):
        stanwvo.load("visits.wvo")


def test_a_warning_points_at_the_caller_even_when_quiet(belief, capfd):
    batch = visits(1, {"Airport": 0.0})
    batch.loc[0, "y"] = np.nan
    capfd.readouterr()
    with pytest.warns(stanwvo.StanwvoWarning, match="^batch: 1 of 20 rows") as caught:
        belief.update(batch, drop_missing=True, quiet=True, **EMBEDDED)
    assert caught[0].filename == __file__
    assert capfd.readouterr() == ("", "")


def test_strict_makes_a_warning_a_refusal():
    frame = visits(0).assign(y=[np.nan] + [1.0] * 59)
    with pytest.raises(stanwvo.RefusedError, match="allows no warning") as raised:
        stanwvo.fit("visits.stan", frame, drop_missing=True, strict=True, **BRIEF)
    assert "strict=" in raised.value.hint
    assert not Path("visits.wvo").exists()


def test_a_warning_that_is_an_error_does_not_hide_a_refusal():
    frame = visits(0).assign(y=[np.nan] + [1.0] * 59)
    with warnings.catch_warnings(), pytest.raises(stanwvo.CheckError):
        warnings.simplefilter("error")
        stanwvo.fit("visits.stan", frame, drop_missing=True, size=1, **BRIEF)


def test_a_log_gets_the_notes_and_no_progress(capfd):
    stanwvo.fit("visits.stan", visits(0, {"a": 0.0, "b": 0.0}), compress="always", **BRIEF)
    assert capfd.readouterr() == ("", "note: the labels of clinic are numbered a = 1, b = 2\n")


def test_a_notebook_gets_progress(capsys):
    InteractiveShell.instance().kernel = object()
    try:
        stanwvo.fit("means.stan", {"y": [1.0]}, **BRIEF)
    finally:
        InteractiveShell.clear_instance()
    out, err = capsys.readouterr()
    assert "\rsampling" in out
    assert err == ""


@pytest.fixture
def sampling(belief, tmp_path):
    """A Python in a terminal, in the midst of an update that would take hours, and the processes below it."""
    script = (
        "import pandas, stanwvo; "
        "stanwvo.load('visits.wvo').update(pandas.read_csv('new.csv'), engine='embedded', iter_warmup=10**7)"
    )
    visits(1).to_csv("new.csv", index=False)
    (tmp_path / "tmp").mkdir()
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY / "python/src"), "TMPDIR": str(tmp_path / "tmp")}
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with psutil.Popen([sys.executable, "-c", script], stderr=terminal, env=environment, process_group=0) as python:
        os.close(terminal)
        try:
            read_until(screen, b"to go")
            children = python.children(recursive=True)
            assert len(children) > 1
            yield python, children, screen
        finally:
            if python.poll() is None:
                python.kill()
            os.close(screen)


def read_until(screen, words):
    shown = b""
    while words not in shown:
        try:
            shown += os.read(screen, 4096)
        except OSError:
            pytest.fail(f"the terminal closed after showing {shown!r}")


def assert_ended(processes):
    for process in psutil.wait_procs(processes, timeout=5)[1]:
        assert process.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("send", [os.killpg, os.kill], ids=["as a terminal does", "to Python alone"])
def test_an_interrupt_stops_the_children_and_changes_nothing(belief, sampling, send):
    python, children, screen = sampling
    send(python.pid, signal.SIGINT)
    read_until(screen, b"KeyboardInterrupt")
    assert_ended(children)
    assert belief.info()["virtual"]["weight"] == 60
    assert os.listdir("tmp") == []


def test_the_children_do_not_outlive_a_python_that_is_killed(belief, sampling):
    python, children, _ = sampling
    python.kill()
    assert_ended(children)
    assert belief.info()["virtual"]["weight"] == 60


def test_the_executable_ends_with_its_reader_although_it_has_nothing_to_say(belief, executable):
    visits(1).to_csv("new.csv", index=False)
    argv = [executable, "update", "visits.wvo", "new.csv", "--engine=embedded", "--iter-warmup=10000000", "--quiet"]
    with psutil.Popen(argv, stderr=subprocess.PIPE, env=os.environ | {"STANWVO_MESSAGES": "json"}) as command:
        try:
            while not (children := command.children()):
                assert command.poll() is None
            command.stderr.close()
            assert_ended([command, *children])
        finally:
            if command.poll() is None:
                command.kill()
    assert belief.info()["virtual"]["weight"] == 60


def test_the_next_call_sweeps_the_frame_of_a_killed_call_and_not_of_a_live_one(sampling, tmp_path, monkeypatch):
    python, children, _ = sampling
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    (frame,) = Path("tmp").glob("*/data")
    stanwvo.fit("means.stan", {"y": [1.0]}, **BRIEF)
    assert frame.exists()
    python.kill()
    assert_ended([python, *children])
    stanwvo.fit("means.stan", {"y": [1.0]}, **BRIEF)
    assert [file for file in Path("tmp").rglob("*") if file.is_file() and file.stat().st_size > 0] == []


def test_an_executable_that_is_killed_gives_an_error(sampling):
    python, _, screen = sampling
    python.children()[0].kill()
    read_until(screen, b"stanwvo.StanwvoError: stanwvo was ended by a signal (Killed)")


def test_a_missing_executable_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(stanwvo.StanwvoError, match="executable was not found"):
        stanwvo.load("visits.wvo")
