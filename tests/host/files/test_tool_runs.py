"""Tools that cannot start, that are stopped, and that take long."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ledscan.lib.tools import failure_reason, run_tool
from ledscan_boards.flow.report import read_progress

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v and /proc")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a function with this body in the place of Yosys, for the processes that follow."""

    def install(body):
        (tmp_path / "tools").mkdir(exist_ok=True)
        text = f"import os, sys, tempfile, time\ndef run_yosys(argv):\n    {body}\n"
        (tmp_path / "tools/yowasp_yosys.py").write_text(text)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "tools"), prepend=os.pathsep)

    return install


def verilog(toml, tmp_path):
    options = ["--clock-mhz=50", f"--out={tmp_path / 'x.v'}"]
    return [sys.executable, "-m", "ledscan_host", "verilog", toml(), *options]


@pytest.mark.parametrize(("output", "notes"), [("Preparing to run yowasp-yosys.", 1), ("", 0)])
def test_a_minute_is_announced_only_when_yosys_is_compiled(stand_in, tmp_path, output, notes):
    stand_in(
        f"print({output!r}, flush=True); open('began', 'w').close()\n"
        "    for _ in range(999): time.sleep(0 if os.path.exists('seen') else 0.01)"
    )
    said, ticks = [], []

    def tick(seconds):
        if (tmp_path / "began").exists():
            ticks.append(seconds)
        if len(ticks) > 1:
            (tmp_path / "seen").touch()

    assert run_tool(["yosys"], tmp_path, said.append, tick).returncode == 0
    assert said == ["This first run compiles yosys, which takes about a minute"] * notes


def test_a_tool_that_cannot_start_gives_one_line(stand_in, tmp_path):
    stand_in("import a_missing_runtime")
    result = run_tool(["yosys"], tmp_path)
    assert failure_reason(result.stdout, result.returncode).endswith("again with pip")


@pytest.mark.parametrize(
    ("body", "ending"),
    [
        ("raise MemoryError", "check the free memory"),
        ("raise PermissionError(13, 'no')", "YOWASP_CACHE_DIR is writable and has room"),
        (
            "print('mmap')\n"
            r"    raise RuntimeError('in std::allocator\n wasm trap: out of bounds memory access')",
            "(wasm trap: out of bounds memory access); please report that with the description",
        ),
        pytest.param("os.kill(os.getpid(), 15)", "killed by signal 15", marks=linux),
        pytest.param("os.kill(os.getpid(), 9)", "perhaps for lack of memory", marks=linux),
    ],
)
def test_memory_is_blamed_only_if_it_may_be_short(stand_in, tmp_path, body, ending):
    stand_in(body)
    result = run_tool(["yosys"], tmp_path)
    assert failure_reason(result.stdout, result.returncode).endswith(ending)


@linux
@pytest.mark.thorough
def test_too_little_address_space(toml, tmp_path):
    command = ["sh", "-c", 'ulimit -v 4194304; exec "$@"', "sh", *verilog(toml, tmp_path)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (result.returncode, "Traceback" in result.stderr) == (1, False)
    assert "address space limited to 4.0 GiB" in result.stderr.splitlines()[-1]


@linux
@pytest.mark.thorough
def test_sigterm_stops_the_tool_and_leaves_nothing(stand_in, toml, tmp_path):
    mark, scratch = tmp_path / "pid", tmp_path / "scratch"
    scratch.mkdir()
    stand_in(f"tempfile.mkdtemp(); os.symlink(str(os.getpid()), {str(mark)!r}); time.sleep(60)")
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(verilog(toml, tmp_path), env=environment) as process:
        deadline = time.monotonic() + 60
        while not mark.is_symlink() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        process.terminate()
        assert process.wait(30) == 128 + signal.SIGTERM
    assert not Path("/proc", mark.readlink()).exists()
    assert list(scratch.iterdir()) == []


def test_progress_follows_nextpnrs_log():
    log = ""
    for more, expected in [
        ("Info: Packing constants..\n", "packing the cells"),
        ("Info:     at iteration #3, type ALL: wirelen solved = 9\n", "placing, round 3"),
        ("Info: Running simulated annealing placer\n", "refining the placement, round 1"),
        ("Info: Routing 2000 arcs.\n", "routing, 0%"),
        ("Info:       1000 |       45        954 |   45   954 |       500|  0.1", "routing, 75%"),
    ]:
        log += more
        assert read_progress(log).startswith(expected)
