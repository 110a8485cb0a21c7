"""Any waveform gives the same results however it is cut into chunks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledscan_sim.tlc5958 import FC1, FC2, TLC5958, Options
from waveforms import Waveform, cut


def noise(wave, random):
    for _ in range(60):
        pins = random.choice(["sclk", "sclk", "gclk", "lat", "sin"], 2)
        wave.set(**{pin: int(random.integers(2)) for pin in pins})
        wave.wait(int(random.choice([1, 2_000, 12_000, 60_000])))


def random_waveform(random):
    """Commands good and bad, over GCLK and noise, at legal and illegal speeds."""
    shape = tuple(random.integers(1, 3, 2).tolist())
    wave = Waveform(chains=shape[0], chips=shape[1], lat=int(random.integers(2)))
    for _ in range(25):
        start = wave.now
        wave.sclk_ps, wave.gclk_ps = random.choice([18_000, 40_000, 100_000], 2).tolist()
        words = random.integers(1 << 44, size=shape if random.integers(2) else (1, 1))
        match random.integers(9):
            case 0:
                wave.write_fc(FC1.ADDRESS << 44 | words)
            case 1:
                wave.write_fc(FC2.ADDRESS << 44 | words & ~0b11110)
            case 2:
                wave.upload(random.integers(65536, size=(1, *shape, 48)) * random.integers(2))
            case 3:
                wave.vsync(int(random.choice([0, 2_500_000])))
            case 4:
                wave.command(int(random.integers(1, 17)))
            case 5:
                wave.command("READSID").clock([0] * 20)
            case 6:
                noise(wave, random)
            case _:
                wave.gclk(int(random.choice([1, 33, 129, 257, 700])))
        if random.integers(4) == 0:
            wave.now = start
    return wave


def play(wave, chunks, options, probes):
    def open_leds(time_ps):
        return np.random.default_rng(time_ps).integers(2, size=(wave.chains, wave.chips, 48)) > 0

    commands, exposures, sout = [], [], []
    model = TLC5958(
        chips=wave.chips,
        chains=wave.chains,
        options=options,
        open_leds=open_leds,
        on_command=commands.append,
    )
    for chunk in chunks:
        exposures += model.feed(chunk)
        if chunk.end_ps in probes:
            forecast = model.sout()
            sout.append(replace(forecast, upcoming=forecast.upcoming.tolist()))
    exposures += model.finish()
    for exposure in exposures:
        assert 0 <= exposure.on.min() <= exposure.on.max() < len(exposure.edges_ps)
    return (
        commands,
        [replace(e, edges_ps=e.edges_ps.tolist(), on=e.on.tolist()) for e in exposures],
        sout,
        {violation.rule: violation for violation in model.log},
    )


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from(Options.variants()))
@pytest.mark.thorough
def test_results_do_not_depend_on_the_cuts(seed, options):
    random = np.random.default_rng(seed)
    options = replace(options, seed=seed)
    wave = random_waveform(random)
    whole = wave.take()
    times = np.unique(np.concatenate([changes.times for changes in whole.pins.values()]))
    lat = whole["lat"].times
    probes = {*(random.choice(lat, 3) + 5_000).tolist(), whole.end_ps}
    burst = random.integers(len(times))
    ends = [
        *probes,
        *random.choice(times, 100),
        *times[burst : burst + 60],
        *random.choice(lat, 40) - random.integers(2, size=40),
    ]
    assert play(wave, cut(whole, ends), options, probes) == play(
        wave, cut(whole, probes), options, probes
    )
