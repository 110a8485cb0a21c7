"""Whether a dark value's light depends on the frame rate, from the simulated pins."""

from collections.abc import Iterator

from common import Row, plan_panel

from ledscan_sim.board.response import measure_response

VALUE = 2


def measure() -> Iterator[Row]:
    for dither in (False, True):
        plan = plan_panel("icebreaker", 16, 32, 1, color={"dither": dither}, input={"kind": "spi"})
        response = measure_response(plan)
        still = response.still[VALUE]
        shares = (f"{light[VALUE] / still:.2f} at {hz:g}" for hz, light in response.moving.items())
        measured = f"{still:.1f} counts/s still; times {', '.join(shares)} frames/s"
        case = f"16x32, gamma 2.2, value {VALUE}, {'with' if dither else 'without'} dithering"
        if dither:
            met = not (len(response.unsteady) or response.violations)
            yield Row("Steady light", case, measured, "every value within 2% or 1 count/s", met)
        else:
            yield Row("Steady light", case, measured)
