"""Putting a server under load with wrk."""

import statistics
import subprocess
import tempfile
from dataclasses import astuple, dataclass
from pathlib import Path

from tests.bench.machine import LOAD_CORE, cpu_seconds, on_cores
from tests.support.programs import require

CONNECTIONS = 32
SCRIPT = Path(__file__).with_name("load.lua")


class FailedRun(Exception):
    """An answer was not a success, so the run counts for nothing."""


@dataclass(frozen=True)
class Plan:
    """How much is measured. A `scale` below 1 shrinks every duration and data set."""

    runs: int = 3
    scale: float = 1

    def sized(self, full):
        return max(1, round(full * self.scale))

    def users(self, full):
        """Enough, at any scale, that each run has a refresh token for every connection."""
        return max(1000, self.sized(full))

    @property
    def seconds(self):
        return self.sized(5)


@dataclass(frozen=True)
class Work:
    """Requests that are sent in turn.

    Where the Lua pattern `find` matches an answer, `then` is sent with the match in place of the
    word FOUND: at once, or if the requests work only `once`, after the last of them.
    """

    requests: list[str]
    find: str = ""
    then: str = ""
    once: bool = False


@dataclass(frozen=True)
class Run:
    """Successes a second, and times in milliseconds."""

    rate: float
    slowest_second: float
    cpu: float
    p50: float
    p95: float
    p99: float
    longest: float


def run(server, workload, seconds, pace=0, cores=LOAD_CORE, connections=CONNECTIONS):
    """One run of `workload(server, seconds)`, at full speed or at `pace` requests a second."""
    work = workload(server, seconds)
    wrk = require("wrk", "sudo apt-get install wrk")
    options = f"-t1 -c{connections} -d{seconds}s --timeout 10s".split()
    with tempfile.NamedTemporaryFile() as file, on_cores(cores):
        text = "\0".join([work.then, *work.requests, ""])
        Path(file.name).write_bytes(text.replace("{host}", f"127.0.0.1:{server.port}").encode())
        arguments = [file.name, str(pace), work.find, "once" if work.once else "again"]
        cpu_before = cpu_seconds(server.pid)
        command = [wrk, *options, "-s", SCRIPT, server.url, "--", *arguments]
        output = subprocess.check_output(command, text=True, timeout=seconds + 60)
        cpu = cpu_seconds(server.pid) - cpu_before
    figures, _, failure = output.partition("RESULT")[2].partition("\n")
    succeeded, elapsed, slowest, *microseconds = map(float, figures.split())
    if failure.strip() or not succeeded:
        raise FailedRun(f"{server.name}, {workload.__name__}: {failure.strip() or 'no answer'}")
    times = [one / 1000 for one in microseconds]
    return Run(succeeded / elapsed, slowest, 1000 * cpu / succeeded, *times)


def compare(plan, servers, workload, pace=0, *, warm_ups=1, **options):
    """The medians for each server, after a warm-up. They take turns, so that drift hits all."""
    rounds = [
        [run(server, workload, plan.seconds, pace, **options) for server in servers]
        for _ in range(warm_ups + plan.runs)
    ]
    return [
        Run(*map(statistics.median, zip(*map(astuple, runs), strict=True)))
        for runs in zip(*rounds[warm_ups:], strict=True)
    ]
