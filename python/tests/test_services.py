"""Jobs on the three services, run from the programs that the package installs."""

import http.client
import re
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from reference import assert_same_fit, design, plaintext

import eva_s2plor as eva
from eva_s2plor import _client

SERVICES = ["cs", "alice", "bob"]
TERMS = ["mean_texture", "texture_error", "mean_radius", "perimeter_error"]
JOB = dict(alice="train", bob="train", label="malignant", id="id")


def program(role):
    return _client.program().with_name(f"eva-{role}")


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def metrics(port):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()
    except ConnectionError:
        return ""
    finally:
        connection.close()


@pytest.fixture
def ports():
    """Writes the starter deployment on free ports, and gives those of the services' metrics."""
    for role in [*SERVICES, "client"]:
        subprocess.run([program(role), "init"], check=True, capture_output=True)
    subprocess.run([program("client"), "demo", "--write-data", "."], check=True)
    with ExitStack() as stack:
        free = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(6)
        ]
    for place, role in enumerate([*SERVICES, "client"]):
        config = Path(f"{role}.toml")
        text = re.sub(r":710([012])\b", lambda usual: f":{free[int(usual[1])]}", config.read_text())
        text = text.replace('allow = ["fit"', 'allow = ["predict", "fit"')
        if role in SERVICES:
            text += f'\n[metrics]\nlisten = "127.0.0.1:{free[3 + place]}"\n'
        config.write_text(text)
    return free[3:]


@pytest.fixture
def nodes(ports, request):
    """A test's parameter is the delay of each link between them, in milliseconds."""
    latency = f"--latency-ms={getattr(request, 'param', 0)}"
    with ExitStack() as stack:
        for role in SERVICES:
            delay = [latency] if role != "cs" else []
            service = stack.enter_context(subprocess.Popen([program(role), f"--config={role}.toml", *delay]))
            stack.callback(service.kill)
        wait_until(lambda: all(map(metrics, ports)))
        yield eva.connect("client.toml")


def joint(part):
    alice, bob = eva.demo_data(part)
    return alice.merge(bob, on="id").set_index("id")


def test_a_job_on_running_services_is_statsmodels(nodes):
    assert nodes.status()["ready"] and set(nodes.datasets().name) == {"train", "test"}
    result, expected = nodes.fit(**JOB), plaintext(joint("train"), *TERMS, label="malignant")
    assert_same_fit(result, expected)
    budget = nodes.datasets().set_index(["owner", "name"]).loc["bob", "train"]
    assert (budget["models"], budget["max_models"]) == (1, 20)
    with pytest.raises(eva.PolicyError) as refused:
        nodes.fit(**JOB, l2=3)
    assert (refused.value.kind, refused.value.key) == ("policy", "penalties")
    scores = nodes.open_model(result.name).predict(alice="test", bob="test")
    probabilities = expected.predict(design(joint("test"), *TERMS))
    assert list(scores.index) == list(probabilities.index)
    np.testing.assert_allclose(scores, probabilities, atol=1e-6)
    accuracy = ((probabilities >= 0.5) == joint("test").malignant).mean()
    assert nodes.evaluate("test", "test", model=result.name).metrics["accuracy"] == pytest.approx(accuracy)

    again = nodes.fit(**JOB)
    nodes.delete_model(result.name)
    assert list(nodes.models().index) == [again.name]
    with pytest.raises(eva.InputError, match="train"):
        nodes.train(**JOB)
    with pytest.raises(eva.InputError, match="in its own config"):
        nodes.fit(**JOB, drop="mean_radius")
    with pytest.raises(TypeError, match="names of the owners' data sets"):
        nodes.fit(*eva.demo_data(), label="malignant", id="id")


@pytest.mark.parametrize("nodes", [80], indirect=True)
def test_an_interrupt_cancels_the_job_at_every_node(nodes, ports):
    def all_run(jobs):
        return all(f"eva_jobs_running {jobs}\n" in metrics(port) for port in ports)

    def interrupt(progress):
        if progress.done:
            assert all_run(1)
            signal.raise_signal(signal.SIGINT)

    # A shell starts background commands with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            nodes.fit(**JOB, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    wait_until(lambda: all_run(0))
    for owner in ("alice", "bob"):
        record = Path(f"{owner}-state/audit.jsonl")
        wait_until(lambda record=record: '"failed"' in record.read_text())
        assert '"released"' not in record.read_text()
    assert nodes.models().empty and nodes.status()["ready"]


def test_nodes_that_are_down_and_a_missing_config_have_their_exceptions(ports):
    with open("client.toml", "a") as config:
        config.write("\n[limits]\nconnect_seconds = 1\n")
    with pytest.raises(eva.NodeError, match="Alice|Bob"):
        eva.connect("client.toml").fit(**JOB)
    with pytest.raises(eva.InputError, match="there is no config"):
        eva.connect("absent.toml")
