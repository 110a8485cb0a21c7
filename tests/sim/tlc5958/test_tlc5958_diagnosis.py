"""The rules against the panel use the registers as they stood then, whatever the chunks."""

import numpy as np
import pytest

from ledscan_sim.tlc5958 import FC2, TLC5958
from ledscan_sim.tlc5958.diagnosis import Diagnosis
from waveforms import Waveform, cut

LINES = 2
RIGHT = FC2(max_line=LINES - 1)


def rules(phases, pieces):
    """Each phase writes FC2, shows a frame, and gives four rows a number of pulses each."""
    wave, rows = Waveform(), []
    for fc2, pulses in phases:
        wave.write_fc(fc2.word).upload(np.zeros((fc2.max_line + 1, 1, 1, 48), int)).vsync()
        for _ in range(4):
            rows.append(wave.segments(pulses=pulses).now - 1)
    model = TLC5958(chips=1, on_command=lambda command: diagnosis.command(command))
    diagnosis = Diagnosis(model, LINES, lambda: RIGHT)
    whole, start_ps = wave.take(), -1
    for chunk in cut(whole, [whole.end_ps * n // pieces for n in range(1, pieces)]):
        for exposure in model.feed(chunk):
            diagnosis.exposure(exposure)
        diagnosis.chunk(chunk, np.array([t for t in rows if start_ps < t <= chunk.end_ps], int))
        start_ps = chunk.end_ps
    diagnosis.finish()
    return {violation.rule for violation in model.log}


@pytest.mark.parametrize("pieces", [1, 40])
@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ((FC2(max_line=1, sel_pwm=1), 513), set()),
        ((FC2(max_line=1, sel_gclk_edge=1), 129), set()),
        ((FC2(max_line=2), 257), {"max-line"}),
        ((FC2(max_line=1, sel_pwm=1), 257), {"pwm-mode", "segment-length", "fc-mid-segment"}),
    ],
)
def test_a_later_write_neither_hides_a_fault_nor_makes_one(first, expected, pieces):
    assert rules([first, (RIGHT, 257)], pieces) == expected
