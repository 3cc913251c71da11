"""Timing whole processes, and reporting ratios against their targets."""

import importlib
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(os.environ.get("QUAKEWARD_SHARED") or Path(__file__).resolve().parents[2] / "shared")
QUAKEWARD = [sys.executable, "-m", "quakeward"]


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float

    def then(self, other):
        return Cost(self.cpu_s + other.cpu_s, self.wall_s + other.wall_s, max(self.peak_mb, other.peak_mb))

    def __str__(self):
        return f"{self.cpu_s:8.2f} s CPU {self.wall_s:8.2f} s wall {self.peak_mb:6.0f} MB"


def measure(*command, cwd=None, env=None):
    """The cost of a command and of the children that it waits for, with bytecode compiled as in an install."""
    hidden = {"PYTHONDONTWRITEBYTECODE", "QUAKEWARD_DB", "QUAKEWARD_BROKER"}
    environment = {name: value for name, value in os.environ.items() if name not in hidden} | (env or {})
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), cwd=cwd, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        wall_s = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read().decode()[-3000:]}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(usage.ru_utime + usage.ru_stime, wall_s, peak_mb)


def median(costs):
    return Cost(*(statistics.median(getattr(cost, name) for cost in costs) for name in vars(costs[0])))


def peer(name):
    if not (path := SHARED / "peers" / name).exists():
        sys.exit(f"{path} is missing. Set QUAKEWARD_SHARED to the folder that holds peers/.")
    return path


def servers():
    """The tests' module of throwaway servers."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    return importlib.import_module("servers")


class Scorecard:
    """Prints each figure beside its target. The benchmark exits with 1 if one is missed."""

    def __init__(self):
        self.missed = 0
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")

    def at_most(self, what, value, limit):
        self._report(what, value, f"at most {limit:g}", value <= limit)

    def at_least(self, what, value, limit):
        self._report(what, value, f"at least {limit:g}", value >= limit)

    def close(self):
        sys.exit(1 if self.missed else 0)

    def _report(self, what, value, target, met):
        self.missed += not met
        print(f"{what:58} {value:10.4g}   {target:14} {'met' if met else 'MISSED'}")
