"""Breaks the gateware in many small ways, one at a time, and sees whether the tests notice."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
# A mutant may make a test wait for good.
LIMIT_S = 120


def caught(file: str, old: str, new: str, tests: str) -> bool:
    with TemporaryDirectory() as folder:
        package = Path(folder, "ledscan")
        shutil.copytree(ROOT / "gateware/ledscan", package)
        text = (package / file).read_text()
        if text.count(old) != 1:
            raise ValueError(f"{file} has {old!r} {text.count(old)} times")
        (package / file).write_text(text.replace(old, new))
        path, _, names = tests.partition(" ")
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "-p",
            "no:cacheprovider",
            "-m",
            "",
            "-k",
            names,
        ]
        with subprocess.Popen(
            [*command, "--basetemp", f"{folder}/tmp", f"tests/{path}.py"],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": folder, "LEDSCAN_CACHE": folder},
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            try:
                status = process.wait(LIMIT_S)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                print(f"  (the tests hang on {new!r} in {file})")
                return True
    if status not in (0, 1):
        raise ValueError(f"pytest cannot run {tests} on {new!r}: exit status {status}")
    return status == 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="?", default="", help="only the mutants with this text")
    words = parser.parse_args().words
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    mutants = [(file, *row) for file, rows in table.items() for row in rows]
    mutants = [mutant for mutant in mutants if words in " ".join(mutant)]
    survivors = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda mutant: caught(*mutant), mutants)
        for (file, old, new, _), result in zip(mutants, results, strict=True):
            print(f"{'caught  ' if result else 'SURVIVED'} {file}: {old!r} -> {new!r}", flush=True)
            survivors += not result
    print(f"{len(mutants) - survivors} of {len(mutants)} mutants were caught")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main())
