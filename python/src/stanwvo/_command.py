"""Runs one command of the executable, and turns its messages into warnings and exceptions."""

import json
import os
import re
import shlex
import signal
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from . import _caller, _frames, _matrices, _options, _values
from ._errors import CheckError, QuestionError, RefusedError, StanwvoError, warn
from ._executable import environment, executable
from ._progress import Progress
from ._scratch import scratch_directory

# How long an interrupted command may take to stop its chains and tidy up, in seconds, before it is killed.
_GRACE = 10

# A file's name may have 255 bytes, and a character takes up to four.
_LONGEST_NAME = 60

_ENDINGS = ("error", "usage", "check", "interrupted")

# The flag that answers a question, with its value as a shell needs it.
_ANSWER = re.compile(r"--answer ((?:'[^']*'|\\')+|[^\s=]+=[\w-]+)")


def run(command: str, paths: Iterable[object], options: Mapping[str, Any], data: object = None) -> bytes:
    """Run a command on some paths, followed by the data if there are any, and return its stdout."""
    with scratch_directory() as scratch:
        arguments = [_options.path_of(path) for path in paths]
        implied: dict[str, Any] = {}
        if data is not None:
            file, implied = _write_data(data, scratch)
            arguments.append(file)
        flags = _options.flags(options, implied, scratch)
        with (scratch / "stdout").open("w+b") as stdout, closing(Progress(bool(options.get("quiet")))) as progress:
            argv = [executable(), command, *flags, "--", *arguments]
            code, messages = _follow(argv, stdout.fileno(), progress, scratch)
            stdout.seek(0)
            output = stdout.read()
    _conclude(code, messages, data)
    return output


def _write_data(data: object, scratch: Path) -> tuple[str, dict[str, Any]]:
    """Return the path of a file with the data, and the keys of a config for what that file cannot hold."""
    if isinstance(data, str | os.PathLike):
        return _options.path_of(data), {}
    # Messages and the history call the data by the name of their file.
    name = _caller.name_of(data) or ("data frame" if _frames.is_frame(data) else "data")
    file, matrices = scratch / "data" / name[:_LONGEST_NAME], scratch / "frames"
    file.parent.mkdir()
    if isinstance(data, Mapping):
        _values.write(_matrices.write(data, matrices), file)
        return str(file), {"data": matrices} if matrices.exists() else {}
    if _frames.is_frame(data):
        levels = _frames.write(data, file)
        return str(file), {"levels": levels} if levels else {}
    raise TypeError(f"data must be a dict, a pandas or polars DataFrame, or a path, not {type(data).__name__}")


def _follow(argv: list[str], stdout: int, progress: Progress, scratch: Path) -> tuple[int, list[dict[str, Any]]]:
    """Run the executable to its end, and return its exit code and the messages that progress does not show."""
    kept = []
    # In a session of its own it hears of Ctrl-C only from us. A second signal would kill it before it has tidied up.
    with subprocess.Popen(
        argv, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE, env=environment(), start_new_session=True
    ) as process:
        try:
            for line in process.stderr or ():
                message = _parse(line, scratch)
                progress.show(message)
                if message["kind"] in ("warning", "unparsed", *_ENDINGS):
                    kept.append(message)
            return process.wait(), kept
        except BaseException:
            _stop(process)
            raise


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End the executable. Its own children end with it, however it goes."""
    try:
        process.terminate()
        process.communicate(timeout=_GRACE)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _parse(line: bytes, scratch: Path) -> dict[str, Any]:
    """Return a message, in which our temporary files go by their bare names, such as "data frame"."""
    directories = re.compile(f"{re.escape(f'{scratch}{os.sep}')}(data{re.escape(os.sep)})?")
    try:
        message = json.loads(line)
        return {"kind": "", **message} | {
            key: _in_python(directories.sub("", message.get(key, ""))) for key in ("text", "hint")
        }
    except (ValueError, TypeError):  # the last words of a crash
        return {"kind": "unparsed", "text": line.decode(errors="replace").rstrip()}


def _in_python(text: str) -> str:
    """Respell the flag that answers a question as the keyword argument, and commands as functions."""

    def keyword(flag: re.Match[str]) -> str:
        key, _, word = shlex.split(flag[1])[0].rpartition("=")
        return f"answer={json.dumps({key: word}, ensure_ascii=False)}"

    text = _ANSWER.sub(keyword, text).replace("`stanwvo undo --to STEP`", "undo(to=STEP)")
    return text.replace("`stanwvo sync`", "stanwvo.sync()")


def _conclude(code: int, messages: list[dict[str, Any]], data: object) -> None:
    """Issue the warnings, now that one which is an error can no longer break the command off, and raise any error."""
    try:
        for message in messages:
            if message["kind"] == "warning":
                warn(message["text"])
    finally:
        if code != 0:
            raise _error(code, messages, data)


def _error(code: int, messages: list[dict[str, Any]], data: object) -> StanwvoError:
    endings = [message for message in messages if message["kind"] in _ENDINGS]
    if not endings:
        how = f"was ended by a signal ({signal.strsignal(-code)})" if code < 0 else f"failed with exit code {code}"
        last_words = [message["text"] for message in messages if message["kind"] == "unparsed"]
        return StanwvoError(
            "\n".join([f"stanwvo {how}", *last_words]),
            "a belief is replaced whole or not at all; if memory ran out, use smaller batches",
        )
    kind = {"check": CheckError, "interrupted": StanwvoError}.get(endings[0]["kind"], RefusedError)
    hints = "\n".join(dict.fromkeys(message["hint"] for message in endings if message["hint"]))
    text = "\n".join(message["text"] for message in endings)
    hints += _on_keywords(hints) + _on_tuples(text, data)
    if "code" in endings[0]:
        return QuestionError(text, hints, endings[0]["code"], endings[0].get("answers", ()))
    return kind(text, hints)


def _on_keywords(hint: str) -> str:
    """Return a line that names the keyword arguments for the flags and the config keys in a hint, or ""."""
    words = [flag or key for flag, key in re.findall(r"--([a-z-]+)|\b([a-z-]+):[ ;,]", hint)]
    if "constant" in hint and "config" in hint:
        words.append("data")
    keywords = dict.fromkeys(f"{keyword}=" for word in words if (keyword := _options.keyword_for(word)))
    return f"\nin Python, flags and config keys are keyword arguments: {', '.join(keywords)}" if keywords else ""


def _on_tuples(text: str, data: object) -> str:
    """Return a line on tuples if a message names a variable that was given as one or as a list of them, or ""."""
    if not isinstance(data, Mapping):
        return ""
    for name in re.findall(r"\w+", text):
        value = data.get(name)
        while isinstance(value, list) and value:
            value = value[0]
        if isinstance(value, tuple):
            return f"\na Python tuple is a Stan tuple; if {name} is not declared as one, give it as lists"
    return ""
