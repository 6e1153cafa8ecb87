"""Runs `eva-client`, and turns what it says into results, warnings and exceptions."""

import json
import os
import selectors
import subprocess
import sys
import sysconfig
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import files
from pathlib import Path
from typing import Any

from ._errors import EvaError, InputError, error_for, warn
from ._progress import Listener, Progress, ProgressLine

Json = dict[str, Any]

TICK_SECONDS = 0.25
# The client gives a stuck job half a second, and then ends itself.
GRACE_SECONDS = 5


@cache
def program() -> Path:
    """The client that was installed with this package. One on the PATH may be of another release."""
    recorded = [Path(str(file.locate())) for file in files("eva-s2plor") or [] if file.name == "eva-client"]
    # `pip install --target` moves the programs after it has recorded them.
    folders = [Path(__file__).parent.parent / "bin", Path(sysconfig.get_path("scripts"))]
    for path in recorded + [folder / "eva-client" for folder in folders]:
        if path.is_file():
            return path.resolve()
    raise EvaError(f"eva-client is not in {folders[-1]}: install the package eva-s2plor again")


def run(
    command: str,
    arguments: Sequence[str],
    *,
    descriptors: Sequence[int] = (),
    progress: bool | Listener = False,
    verbose: bool = False,
    may_list_problems: bool = False,
) -> Json:
    """The command's JSON. With `may_list_problems`, that is the answer even if it refuses its input."""
    line = ProgressLine()
    listener = progress if callable(progress) else line if progress else None
    events = _Events(command, listener, verbose)
    # Standard input stays open and empty: the client cancels its job when that closes, as it does if
    # Python dies. In a session of its own, the client leaves it to Python what Ctrl-C means.
    with subprocess.Popen(
        [program(), command, "--json", "--embedded", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        pass_fds=descriptors,
        start_new_session=True,
    ) as process:
        try:
            output = _follow(process, events)
            code = process.wait()
        finally:
            _cancel(process)
            line.clear()
    if code == 0 or (may_list_problems and code == InputError.exit_code and output):
        result: Json = json.loads(output or "{}")
        return result
    raise error_for(code, events.failure(), events.error)


class _Events:
    """What the client says on standard error."""

    def __init__(self, command: str, listener: Listener | None, verbose: bool) -> None:
        self.error: Json = {}
        self._plain_lines: list[str] = []
        self._listener, self._verbose = listener, verbose
        self._progress = Progress(command, 0.0)
        self._started = time.monotonic()

    def hear(self, line: str) -> None:
        if not line.startswith('{"'):
            self._plain_lines.append(line)
            if self._verbose:
                print(line, file=sys.stderr)
            return
        match json.loads(line):
            case {"event": "progress", "done": done, "total": total}:
                total = total if self._progress.command == "train" else None
                self._progress = replace(self._progress, done=done, total=total, queued=None)
                self.tick()
            case {"event": "queued", "message": message}:
                self._progress = replace(self._progress, queued=message)
                self.tick()
            case {"event": "error"} as error:
                self.error = error
            case {"message": message}:
                if isinstance(self._listener, ProgressLine):
                    self._listener.clear()
                warn(message)

    def tick(self) -> None:
        if self._listener:
            self._listener(replace(self._progress, seconds=time.monotonic() - self._started))

    def failure(self) -> str:
        """A wrong argument, or a crash, comes as plain text. Its advice on usage is for a shell."""
        plain = "\n".join(self._plain_lines).removeprefix("error: ")
        return self.error.get("message") or plain.split("\nUsage:")[0].split("\nFor more info")[0].strip()


def _follow(process: "subprocess.Popen[bytes]", events: _Events) -> bytes:
    """Reads both streams to their ends, so that neither can fill up, and returns standard output."""
    assert process.stdout and process.stderr
    output, unfinished = bytearray(), b""
    with selectors.DefaultSelector() as streams:
        streams.register(process.stdout, selectors.EVENT_READ)
        streams.register(process.stderr, selectors.EVENT_READ)
        while streams.get_map():
            ready = streams.select(TICK_SECONDS)
            if not ready:
                events.tick()
            for stream, _ in ready:
                chunk = os.read(stream.fd, 1 << 16)
                if not chunk:
                    streams.unregister(stream.fileobj)
                elif stream.fileobj is process.stdout:
                    output += chunk
                else:
                    *lines, unfinished = (unfinished + chunk).split(b"\n")
                    for line in lines:
                        events.hear(line.decode(errors="replace"))
    return bytes(output)


def _cancel(process: "subprocess.Popen[bytes]") -> None:
    """A client that ends closes its links, and that ends the job at every node."""
    try:
        process.terminate()
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
