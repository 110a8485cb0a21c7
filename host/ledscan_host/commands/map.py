"""Find a module's wiring by lighting its LEDs and asking where they are."""

import argparse
import re
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ledscan.description.layout import UNUSED
from ledscan.lib.arrays import Ints
from ledscan.lib.errors import InputError
from ledscan.load import MAX_PIXELS, Description
from ledscan_boards.system import load_design

from ..arguments import add_link_arguments, load_description, open_link
from ..files import check_outputs
from ..link.port import LinkError
from ..link.session import Link
from ..mapping.desk import Desk
from ..mapping.interview import Interview
from ..mapping.rewrite import Rewriter
from ..media.pictures import Pixels
from ..output import emit
from ..progress import say

__all__ = ["add_arguments", "run"]

_LONGEST_SIDE = 4096
_TRIES = 5
# A question's frame is sent again this often, in case the board was reset.
_REFRESH_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="NEW", help="the description to write"
    )
    parser.add_argument(
        "--size", type=_size, metavar="WxH", help="the module's pixels; default: the description's"
    )
    parser.add_argument("--no-page", action="store_true", help="take only typed answers")
    parser.add_argument("--one-way", action="store_true", help="expect no answer from the board")


def run(arguments: argparse.Namespace) -> int:
    description, out = load_description(arguments), arguments.out
    if description.wall.cards > 1:
        raise InputError(
            f"{description.source}: the cards of a wall share one wiring; choose the one that you "
            "will look at with --card N"
        )
    check_outputs({"--out": out}, description.input_files, {"--out": (".toml",)})
    if out.exists() and not out.is_file():
        raise InputError(f"--out {out}: is no ordinary file; give a name such as new.toml")
    rewriter = Rewriter(description, out)
    size = arguments.size or (description.panel.width, description.panel.height)
    tell = say if arguments.json else partial(print, flush=True)
    title = None if arguments.no_page else f"ledscan map {arguments.description.name}"

    with open_link(arguments, description) as link:
        interview = Interview(description, link.plan.layout, size)
        lamp = _Lamp(link, listens=link.answers and not arguments.one_way)
        with closing(Desk(interview, tell, title)) as desk:
            if desk.page:
                tell(f"Open {desk.page.url} in a browser, or type the answers here.")
            if interview.unreachable:
                tell(
                    f"The design leaves {interview.unreachable:,} outputs unused, so an LED on one "
                    "of them cannot be found. See docs/map.md."
                )
            while interview.question:
                frame = interview.frame()
                lamp.light(frame)
                desk.ask(partial(lamp.light, frame), lamp.refresh_s)

            outputs = interview.outputs()
            if (outputs == UNUSED).all():
                say("ledscan: no LED lit, so nothing was written; see docs/dark-panel.md")
                return 1
            wiring, csv = rewriter.write(outputs)
            written = f"Wrote {out}" + (f" and {csv}" if csv else "")
            written += ". Build it, and load it onto the board."
            missing = _missing_leds(outputs)
            refusals = _refusals(out, arguments.board)
            problems = [*_left_out(missing), *refusals]
            desk.conclude(written, " ".join(problems))

    facts = {
        "answers": interview.answers,
        "out": str(out),
        "csv": csv and str(csv),
        "wiring": wiring,
        "leds": int(np.sum(outputs != UNUSED)),
        "missing_leds": missing,
        "problems": problems,
    }
    lines = [f"Found {facts['leds']:,} LEDs with {interview.answers:,} answers.", written]
    emit(arguments, facts, [*lines, *problems])
    return 1 if refusals else 0


class _Lamp:
    """Lights the LEDs of a question. A board that answers must run this design, and show them."""

    def __init__(self, link: Link, *, listens: bool) -> None:
        self._link = link
        self._shown: int | None = None
        description = link.plan.description
        blank_ms = description.input.blank_after_ms
        self.refresh_s = min(blank_ms / 3000, _REFRESH_S) if blank_ms else _REFRESH_S
        if not listens:
            return
        try:
            status = link.status(self_test=False)
        except LinkError as error:
            raise LinkError(f"{error}. To go on all the same, use --one-way") from None
        if not status.same_description:
            raise InputError(
                f"{description.source}: the board runs another description, so the answers would "
                "give a wrong wiring; build this one and load it, or give the board's own"
            )
        for problem in status.problems:
            say(f"Warning: {problem}")
        self._shown = status.frames_shown

    def light(self, frame: Pixels) -> None:
        if self._shown is None:
            self._link.show(frame)
            return
        # Frames that only kept the last question lit must not count as this one.
        self._shown = self._link.status(self_test=False).frames_shown
        for _ in range(_TRIES):
            self._link.show(frame)
            if self._link.status(self_test=False).frames_shown != self._shown:
                return
        raise LinkError("the board answers but shows no frame; `ledscan status` may say why")


def _size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,4})x(\d{1,4})", text.lower())
    width, height = (int(found[1]), int(found[2])) if found else (0, 0)
    if not 0 < width * height <= MAX_PIXELS or max(width, height) > _LONGEST_SIDE:
        raise argparse.ArgumentTypeError(
            f"{text}: give a width and a height, as in 32x16, of {MAX_PIXELS:,} pixels at most"
        )
    return width, height


def _missing_leds(outputs: Ints) -> int:
    """The places in the picture that lack an LED of a color that the panel has."""
    missing = outputs == UNUSED
    return int(np.sum(missing[..., ~missing.all(axis=(0, 1))]))


def _left_out(missing: int) -> list[str]:
    if not missing:
        return []
    return [
        f"No output lit {missing:,} of the picture's LEDs, and they are left out. If they "
        "exist, they are dead or beyond the design's reach; see docs/map.md."
    ]


def _refusals(out: Path, board: str | None) -> list[str]:
    try:
        load_design(Description.load(out), board)
    except InputError as error:
        return [f"The wiring is saved, but the description needs a change: {error}"]
    return []
