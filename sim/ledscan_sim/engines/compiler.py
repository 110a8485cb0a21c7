"""Compiles a design into a shared library, and keeps it for next time."""

import hashlib
import os
import platform
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory

from platformdirs import user_cache_path

from ledscan.lib.tools import failure_reason, run_tool

__all__ = ["CompileError", "compile_design", "find_compiler"]

_KEEP = 200
# The bench never uses the domain's reset. Without it, and with plain flip-flops, which need no
# branches, the design runs nearly twice as fast.
_SCRIPT = (
    "read_rtlil design.il; proc; flatten; delete -port w:rst; setundef -undriven -zero; "
    # Without this clean-up, Yosys 0.71 trips over a register's constant bits.
    "opt_clean -purge; opt -nodffe -nosdff -purge; wreduce; opt_clean -purge; "
    # A wire whose bits copy each other looks like a loop to CXXRTL, which then takes three passes
    # for a cycle. So ports get a buffer for each bit, and other wires are split by their drivers.
    "iopadmap -bits -outpad $pos A:Y; "
    "setparam -set A_SIGNED 0 -set A_WIDTH 1 -set Y_WIDTH 1 t:$pos; splitnets -driver; "
    "write_cxxrtl -g0 design.cc"
)
_FLAGS = ("-std=c++14", "-O2", "-DNDEBUG", "-DCXXRTL_NDEBUG", "-fvisibility=hidden")
_RUNTIME = "yowasp_yosys/share/include/backends/cxxrtl/runtime"


class CompileError(Exception):
    """The compiled engine cannot be had here."""


def find_compiler() -> list[str]:
    """The command in ``CXX``, or else the system's C++ compiler."""
    chosen = shlex.split(os.environ.get("CXX", ""), posix=os.name == "posix")
    for name, *flags in [chosen] if chosen else [["g++"], ["clang++"], ["c++"]]:
        if path := shutil.which(name):
            return [path, *flags]
    raise CompileError("no C++ compiler was found; install g++ or clang++, or name one in CXX")


def compile_design(sources: Mapping[str, str], notify: Callable[[str], object]) -> Path:
    """The library for the files ``design.il`` and ``harness.cc``, and any that those include."""
    compiler, yosys = find_compiler(), distribution("yowasp-yosys")
    recipe = (compiler, _FLAGS, _SCRIPT, yosys.version, platform.machine(), sorted(sources.items()))
    cache = Path(os.environ.get("LEDSCAN_CACHE") or user_cache_path("ledscan")).absolute()
    library = cache / f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:32]}.so"
    if library.exists():
        with suppress(OSError):
            library.touch()
        return library

    notify("Compiling the design")
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=cache) as name:
            folder = Path(name)
            for file, text in sources.items():
                (folder / file).write_text(text, encoding="utf-8")
            _check("Yosys", run_tool(["yosys", "-q", "-p", _SCRIPT], folder, notify))
            include = f"-I{yosys.locate_file(_RUNTIME)}"
            command = [
                *compiler,
                *_FLAGS,
                include,
                "-shared",
                "-fPIC",
                "harness.cc",
                "-o",
                "out.so",
            ]
            _check(compiler[0], _run_compiler(command, folder))
            (folder / "out.so").replace(library)
    except OSError as error:
        raise CompileError(f"{error}; LEDSCAN_CACHE names another folder for the cache") from None
    with suppress(OSError):
        for old in sorted(cache.glob("[0-9a-f]" * 32 + ".so"), key=os.path.getmtime)[:-_KEEP]:
            old.unlink()
    return library


def _run_compiler(command: list[str], folder: Path) -> "subprocess.CompletedProcess[str]":
    """A compiler starts programs of its own, so an interruption stops its whole process group."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output = process.communicate()[0]
        except BaseException:
            if os.name == "posix":
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise
    return subprocess.CompletedProcess(command, process.returncode, output)


def _check(tool: str, result: "subprocess.CompletedProcess[str]") -> None:
    if result.returncode:
        raise CompileError(f"{tool} failed: {failure_reason(result.stdout, result.returncode)}")
