"""The time and memory that a `ledscan` command takes, as a process from start to exit."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.megabytes:.0f} MB"


def run_ledscan(folder: Path, *arguments: str, **environment: str) -> tuple[Cost, dict[str, Any]]:
    """Run a command in ``folder``, with a cache of its own there. Gives its cost and its JSON."""
    command = [sys.executable, "-m", "ledscan_host", *arguments, "--json"]
    environment = os.environ | {"LEDSCAN_CACHE": str(folder / "cache")} | environment
    facts, log = folder / "facts.json", folder / "log"
    start = time.perf_counter()
    with facts.open("w") as out, log.open("w") as err:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)
        # The peak is that of the largest process, the compiler and Yosys among them.
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{arguments[0]} failed: {log.read_text()}{facts.read_text()}")
    cost = Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
    return cost, json.loads(facts.read_text())
