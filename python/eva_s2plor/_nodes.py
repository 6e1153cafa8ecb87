"""Where the other three nodes are, and where they keep their models."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

SHARED_MEMORY = "/dev/shm"


@dataclass(frozen=True)
class Access:
    """What a client needs to reach the nodes."""

    arguments: list[str]
    descriptors: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Running:
    """Services, which a client's config names."""

    config: Path

    @contextmanager
    def reach(self) -> Iterator[Access]:
        yield Access([f"--config={self.config}"])


@dataclass(frozen=True)
class LocalOnDisk:
    """Nodes inside the client, with a state folder."""

    state: Path

    @contextmanager
    def reach(self) -> Iterator[Access]:
        yield Access(["--local", f"--state={self.state}"])


class LocalInMemory:
    """Nodes inside the client, whose files this object holds between jobs.

    A model's shares have the columns' means and the categories' names, which come from the data.
    """

    def __init__(self) -> None:
        self._files: dict[Path, bytes] = {}

    @contextmanager
    def reach(self) -> Iterator[Access]:
        with _passing_folder() as (state, lifeline):
            for name, contents in self._files.items():
                (state / name).parent.mkdir(parents=True, exist_ok=True)
                (state / name).write_bytes(contents)
            yield Access(["--local", f"--state={state}"], [lifeline])
            files = (path for path in state.rglob("*") if path.is_file())
            self._files = {path.relative_to(state): path.read_bytes() for path in files}


Nodes = Running | LocalOnDisk | LocalInMemory


@contextmanager
def _passing_folder() -> Iterator[tuple[Path, int]]:
    """A private folder in memory, and a descriptor. The folder goes when no process holds that any more.

    No code of a process that is killed can clean up after it, so another process waits to do so.
    """
    parent = SHARED_MEMORY if os.access(SHARED_MEMORY, os.W_OK) else None
    folder = tempfile.mkdtemp(prefix="eva-s2plor-", dir=parent)
    try:
        with subprocess.Popen(
            ["/bin/sh", "-c", 'trap "" HUP INT TERM; read -r _; command -p rm -rf -- "$1"', "sh", folder],
            stdin=subprocess.PIPE,
            start_new_session=True,
        ) as cleaner:
            assert cleaner.stdin
            try:
                yield Path(folder), cleaner.stdin.fileno()
            finally:
                # A fork of Python may hold the descriptor too, and would keep it waiting.
                shutil.rmtree(folder, ignore_errors=True)
                cleaner.kill()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
