"""A user who looks at a panel with some wiring and says what is lit, and wirings to look at."""

from dataclasses import replace

import numpy as np

from ledscan import Description
from ledscan.description.wiring import lay_out
from ledscan_host.mapping import dialog
from ledscan_host.mapping.interview import Interview, Probe
from ledscan_host.mapping.keys import led_outputs


def describe(chip="tlc5958", width=32, height=16, scan_lines=4, **keys):
    return Description.from_keys(
        chip=chip, width=width, height=height, scan_lines=scan_lines, **keys
    )


def start(description, size=None):
    size = size or (description.panel.width, description.panel.height)
    return Interview(description, lay_out(description), size)


def say_what_is_lit(light, expected=None, point=True):
    """The typed answer for the light ``[y, x, color]``, which a check compares with a picture."""
    if expected is None:
        lit = np.argwhere(light)
        assert len({(y, x) for y, x, _ in lit}) <= 1
        return f"{lit[0][1]} {lit[0][0]} {'rgb'[lit[0][2]]}" if len(lit) else "dark"
    wrong = np.argwhere((light > 0) != (expected > 0))
    if not len(wrong):
        return "yes"
    y, x, _ = wrong[len(wrong) // 2]
    return f"no {x} {y}" if point else "no"


def look(interview, running, real, point=True):
    """The answer of someone who sees the frame go through one layout and out of another."""
    values = interview.frame().reshape(-1, 3)[running.pixel, running.color] * running.used
    light = real.place(values, *interview.size)
    expected = None if isinstance(interview.question, Probe) else dialog.picture(interview)
    return say_what_is_lit(light, expected, point)


def finish(interview, description, real, point=True):
    """Answer to the end, check the result, and return how many answers stand."""
    running = lay_out(description)
    while interview.question:
        assert interview.answers < 2 * real.pixel.size + 100
        dialog.take_answer(interview, look(interview, running, real, point))
    assert np.array_equal(interview.outputs(), led_outputs(real, *interview.size))
    return interview.answers


def rewired(layout, places):
    """The layout with the LEDs of pixel ``n`` moved to pixel ``places[n]``."""
    pixel = np.where(layout.used, np.ravel(places)[layout.pixel], -1)
    return replace(layout, pixel=pixel)


def folded(description, run, visits, backward=(), alternate=False, width=None):
    """An outdoor module: a chain takes ``run`` pixels from each band in ``visits``, and goes on.

    It runs backward in the bands of ``backward``, and with ``alternate`` every second round visits
    the bands in the opposite order.
    """
    layout, panel = lay_out(description), description.panel
    chain, chip, line, channel, _ = np.indices(layout.pixel.shape)
    group = chain // (3 if description.wiring.colors_on == "chains" and not panel.mono else 1)
    turn, step = np.divmod(chip * 16 + channel, run)
    block, visit = np.divmod(turn, len(visits))
    if alternate:
        visit = np.where(block % 2, len(visits) - 1 - visit, visit)
    band = np.array(visits)[visit]
    x = block * run + np.where(np.isin(band, backward), run - 1 - step, step)
    y = (group * len(visits) + band) * panel.scan_lines + line
    return replace(layout, pixel=y * (width or panel.width) + x)
