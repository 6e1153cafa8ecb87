"""The CS, both owners and scoring services, as processes on loopback that can be killed."""

import http.client
import json
import os
import secrets
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from running import Bench, Row

SERVICES = ("cs", "bob", "alice")
PATIENCE_SECONDS = 300


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


class Tap(socketserver.ThreadingTCPServer):
    """Passes connections on to a port, and counts their bytes both ways."""

    daemon_threads = True

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.port, self.counts = port, list[int]()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as far:
            back = threading.Thread(target=self.pass_on, args=(far, request), daemon=True)
            back.start()
            self.pass_on(request, far)
            back.join()

    def pass_on(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            while chunk := source.recv(1 << 20):
                self.counts.append(len(chunk))
                sink.sendall(chunk)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


class Cluster(ExitStack):
    """Each owner offers the files `OWNER-NAME.csv` of the scratch folder, under a hidden join."""

    def __init__(self, bench: Bench, latency_ms: float = 0, *, is_tapped: bool = False) -> None:
        super().__init__()
        self.bench, self.token = bench, secrets.token_hex(16)
        self.network = f"--latency-ms={latency_ms}"
        self.ports = {node: free_port() for node in SERVICES}
        self.taps = {node: Tap(port) for node, port in self.ports.items() if is_tapped}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.commands = {node: [str(bench.client.with_name(f"eva-{node}"))] for node in SERVICES}
        for tap in self.taps.values():
            self.callback(tap.server_close)
            self.callback(tap.shutdown)
        (bench.scratch / "token").write_text(self.token)
        for node in (*SERVICES, "client"):
            if not (bench.scratch / f"{node}.key").exists():
                init = [str(bench.client.with_name(f"eva-{node}")), "init"]
                subprocess.run(init, cwd=bench.scratch, capture_output=True, check=True)
            (bench.scratch / f"{node}.toml").write_text(self.config(node))

    def config(self, node: str) -> str:
        lines = ["version = 2", f'key = "{node}.key"']
        lines += [f'listen = "127.0.0.1:{self.ports[node]}"'] if node in SERVICES else []
        lines += [f'state = "{node}-state"'] if node in ("alice", "bob") else []
        dialled = {"client": ("alice", "bob"), "alice": ("bob", "cs"), "bob": ("cs",), "cs": ()}[node]
        for other in ("alice", "bob") if node == "client" else set(SERVICES) - {node}:
            port = self.taps[other].server_address[1] if self.taps else self.ports[other]
            lines += [f"[{other}]", f'fingerprint_file = "{other}.fingerprint"']
            lines += [f'address = "127.0.0.1:{port}"'] * (other in dialled)
        if node in ("alice", "bob"):
            names = [file.stem.partition("-")[2] for file in self.bench.scratch.glob(f"{node}-*.csv")]
            lines += ["[clients.lender]", 'fingerprint_file = "client.fingerprint"']
            lines += ['allow = ["fit", "formula", "receive-model", "predict", "serve"]']
            lines += [f"datasets = {json.dumps(names)}", "[policy]", "max_scores_per_day = 10000000"]
            for name in names:
                lines += [f"[datasets.{name}]", f'path = "{node}-{name}.csv"', 'id = "id"', 'join = "hidden"']
                lines += ['label = "y"'] * (node == "alice")
        return "\n".join(lines) + "\n"

    def start(self, name: str) -> None:
        with (self.bench.scratch / f"{name}.log").open("a") as log:
            process = subprocess.Popen(
                [*self.commands[name], self.network], cwd=self.bench.scratch, stderr=log
            )
        self.processes[name] = process
        self.callback(process.wait)
        self.callback(process.kill)

    def kill(self, name: str) -> None:
        self.processes[name].kill()
        self.processes[name].wait()

    def serve(self, dataset: str) -> float:
        """Starts a scoring service, named after Bob's data set. Returns the seconds until it is ready."""
        self.ports[dataset], began = free_port(), time.perf_counter()
        listen = f"--listen=127.0.0.1:{self.ports[dataset]}"
        self.commands[dataset] = [
            str(self.bench.client),
            "serve",
            f"--bob={dataset}",
            "--token-file=token",
            listen,
        ]
        self.start(dataset)
        caller = Caller(self, dataset)
        while caller.call("GET", "/health")[0] != http.HTTPStatus.OK:
            if self.processes[dataset].poll() is not None or time.perf_counter() - began > PATIENCE_SECONDS:
                sys.exit(f"serve failed:\n{(self.bench.scratch / f'{dataset}.log').read_text()}")
            time.sleep(0.02)
        return time.perf_counter() - began

    def tapped_bytes(self) -> int:
        return sum(sum(tap.counts) for tap in self.taps.values())

    def memory(self, name: str) -> int:
        """Resident bytes."""
        pages = Path(f"/proc/{self.processes[name].pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")


class Caller:
    """One connection to a scoring service."""

    def __init__(self, cluster: Cluster, service: str) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", cluster.ports[service], timeout=60)
        self.headers = {"Authorization": f"Bearer {cluster.token}"}

    def call(self, method: str, route: str, body: bytes | None = None) -> tuple[int | None, Row]:
        """There is no status if the service is down. One that does not answer raises `TimeoutError`."""
        try:
            self.connection.request(method, route, body, self.headers)
            response = self.connection.getresponse()
            return response.status, json.load(response)
        except (ConnectionError, http.client.IncompleteRead):
            self.connection.close()
            return None, {}
