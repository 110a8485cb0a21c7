"""Plans the example panel, simulates it with a picture, and builds its bitstream."""

import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent / "examples"


def main() -> int:
    if __spec__ is not None:
        print(
            "This is ledscan's build.py, which hides the `build` package from `python -m build`.\n"
            "For a wheel, run `pip wheel --no-deps .`; for the example, `python build.py`.",
            file=sys.stderr,
        )
        return 2
    if sys.argv[1:]:
        print(f"{__doc__}\nIt takes no arguments; see `ledscan --help`.", file=sys.stderr)
        return 0 if sys.argv[1] in ("-h", "--help") else 2
    try:
        from ledscan_host.cli import main as ledscan
    except ModuleNotFoundError as error:
        print(f"{error.name} is not installed: run `pip install .` first.", file=sys.stderr)
        return 2

    panel, picture = str(EXAMPLES / "panel.toml"), str(EXAMPLES / "sunset.png")
    views = ["--out", "build/panel.png", "--render", "build/render.png"]
    for step in (
        ["plan", panel],
        ["sim", panel, "--image", picture, *views],
        ["build", panel, "--out", "build"],
    ):
        print(f"\n== ledscan {step[0]}", flush=True)
        if status := ledscan(step):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
