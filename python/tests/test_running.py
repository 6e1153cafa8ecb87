"""Failures, warnings, progress, and what a job leaves behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import eva_s2plor as eva
from eva_s2plor import _client, _progress


def client_of(parent):
    """The process ID and the arguments of the client that `parent` runs."""
    for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        arguments = Path(f"/proc/{child}/cmdline").read_text().split("\0")
        if arguments[0].endswith("eva-client"):
            return int(child), arguments
    raise AssertionError("no client is running")


def state_among(arguments):
    return next(Path(each.removeprefix("--state=")) for each in arguments if each.startswith("--state="))


def test_separated_classes_raise_with_the_programs_message(alice, bob):
    with pytest.raises(eva.FitError, match="^the classes are separated"):
        eva.fit(alice.assign(age=alice.y * 100 + alice.age / 10), bob, label="y", id="id")


def test_a_failed_verification_has_its_own_exception(alice, bob, tmp_path, monkeypatch):
    # Honest nodes never fail it, so a script ends as the client then does.
    script = tmp_path / "client"
    script.write_text("""#!/bin/sh\necho '{"event":"error","message":"verification failed"}' >&2\nexit 3\n""")
    script.chmod(0o700)
    monkeypatch.setattr(_client, "program", lambda: script)
    with pytest.raises(eva.VerificationError, match="^verification failed$"):
        eva.fit(alice, bob, label="y", id="id")


@pytest.mark.parametrize(
    ("number", "kind", "message"),
    [
        (signal.SIGTERM, eva.CancelledError, "interrupted"),
        (signal.SIGKILL, eva.EvaError, "killed by signal 9"),
    ],
)
def test_a_client_that_is_stopped_from_outside_says_so(alice, bob, number, kind, message):
    states = []

    def stop(progress):
        if progress.done and not states:
            client, arguments = client_of(os.getpid())
            states.append(state_among(arguments))
            os.kill(client, number)

    with pytest.raises(kind, match=message):
        eva.fit(alice, bob, label="y", id="id", latency_ms=50, progress=stop)
    assert not states[0].exists()


def test_warnings_point_at_the_callers_line(alice, bob):
    with pytest.warns(eva.EvaWarning, match="does not keep inputs private") as heard:
        eva.train(alice, bob, label="y", id="id", suite="paper", epochs=1)
    assert {warning.filename for warning in heard} == {__file__}


def test_progress_goes_to_a_function_or_to_standard_error(alice, bob, capsys, monkeypatch):
    def train(**options):
        eva.train(alice, bob, label="y", id="id", epochs=2, batch_size=100, latency_ms=5, **options)
        return capsys.readouterr().err

    heard = []
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    assert train(progress=heard.append) == train(progress=False) == ""
    steps = [progress.done for progress in heard]
    assert steps == sorted(steps) and 0 < steps[-1] <= heard[-1].total == 6
    assert train().startswith("train: ")
    assert "ordered" in train(progress=False, verbose=True)
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert train().startswith("\rtrain: ")


def test_a_program_on_the_path_is_not_taken_for_the_packages_own(tmp_path, monkeypatch):
    (tmp_path / "eva-client").symlink_to("/bin/false")
    monkeypatch.setenv("PATH", str(tmp_path))
    _client.program.cache_clear()
    assert len(eva.demo_data()[0]) == 427


SLOW_JOB = """
import eva_s2plor as eva
alice, bob = eva.demo_data()
result = eva.fit(alice, bob, label="malignant", id="id", columns=["mean_texture", "mean_radius"])
result.predict(alice, bob, latency_ms=2000, progress=lambda _: print(flush=True))
"""


@pytest.mark.parametrize("client_too", [False, True])
def test_nothing_of_a_frame_is_left_when_python_is_killed(tmp_path, client_too):
    folders = {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", SLOW_JOB], stdout=subprocess.PIPE, env=folders) as python:
        try:
            assert python.stdout.readline()
            client, arguments = client_of(python.pid)
            state = state_among(arguments)
            assert list(state.rglob("*.json")) and state.stat().st_mode & 0o077 == 0
            tables = [each.split("=/dev")[1] for each in arguments if each.startswith(("--alice", "--bob"))]
            assert [os.readlink(f"/proc/{client}{each}") for each in tables] == [
                "/memfd:DataFrame (deleted)"
            ] * 2
            if client_too:
                # Python must not get to clean up in between.
                python.send_signal(signal.SIGSTOP)
                os.kill(client, signal.SIGKILL)
        finally:
            python.kill()
    # The folder goes only once the client has ended, and its job alone would outlast this wait.
    deadline = time.monotonic() + 20
    while state.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not state.exists() and not list(tmp_path.iterdir())
