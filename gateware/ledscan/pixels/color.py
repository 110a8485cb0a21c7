"""The gateware that works on colors: gray for mono LEDs, the curve, calibration and brightness."""

from functools import reduce
from operator import add

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import delay, registered, rom
from .curves import LUMA_WEIGHTS, PRODUCT_LATENCY, ColorPlan
from .frames import pixel_layout

__all__ = ["ColorPipeline", "Luma", "pick"]


def pick(colors: Value, which: Value, width: int) -> Value:
    """One of the one or three colors in ``colors``."""
    if len(colors) == width:
        return colors
    red, green, blue = (colors.word_select(n, width) for n in range(3))
    return Mux(which[1], blue, Mux(which[0], green, red))


def _scale(m: Module, value: Value, factor: Value, *, name: str) -> Value:
    """``value * factor >> 8`` for a factor up to 256, ``PRODUCT_LATENCY`` cycles later.

    A tree of adders with a register after each, since not every iCE40 has multipliers.
    """
    terms = [Mux(bit, value, 0) for bit in factor[:8]]
    if len(factor) > 8:
        terms[7] = Mux(factor[8], value << 1, terms[7])
    terms = [registered(m, term, name=f"{name}_term") for term in terms]
    for level in range(PRODUCT_LATENCY - 1):
        terms = [
            registered(m, low + (high << (1 << level)), name=f"{name}_sum")
            for low, high in zip(terms[::2], terms[1::2], strict=True)
        ]
    return terms[0][8 : 8 + len(value)]


def _factor(m: Module, level: Value, *, name: str) -> Signal:
    """0 to 255 stretched to 0 to 256, a cycle later, so that 255 changes nothing."""
    return registered(m, level + level[7], name=name)


class ColorPipeline(wiring.Component):
    """Gives the grayscale value of ``value``, ``latency`` cycles later.

    Members
    -------
    color
        Which color ``value`` is.
    gain
        Its calibration, if the plan has one.
    brightness
        Must hold still while a frame passes.
    """

    def __init__(self, plan: ColorPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "value": In(plan.bits),
                "color": In(range(3)),
                "gain": In(8),
                "brightness": In(8),
                "grayscale": Out(plan.depth),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan = self._plan
        words = plan.curves | plan.slopes << plan.depth if plan.slope_bits else plan.curves
        address = Cat(self.value[-8:], self.color if len(plan.gammas) > 1 else ())
        word = rom(m, address, words.ravel().tolist(), plan.depth + plan.slope_bits, name="curve")
        light, age = word[: plan.depth], 1

        if plan.bits > 8:
            lower = registered(m, self.value[:8], name="lower")
            rise = _scale(m, word[plan.depth :], lower, name="rise")
            light = delay(m, light, PRODUCT_LATENCY, name="knot") + rise
            age += PRODUCT_LATENCY
        if plan.latency > 1:
            light, age = registered(m, light[: plan.depth], name="light"), age + 1
        if plan.gains is not None:
            gain = _factor(m, delay(m, self.gain, age - 1, name="gain"), name="gain_factor")
            light = _scale(m, light, gain, name="calibrated")
        if plan.brightness is not None:
            light = _scale(m, light, _factor(m, self.brightness, name="level"), name="dimmed")
        if plan.offset_counts:
            raised = Mux(light.any(), light + plan.offset_counts * plan.count, 0)
            light = registered(m, raised[: plan.depth], name="raised")
        m.d.comb += self.grayscale.eq(light)
        return m


class Luma(wiring.Component):
    """Turns a stream of colors into a stream of grays, at one pixel in four cycles."""

    def __init__(self, plan: ColorPlan, places: int | None) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(pixel_layout(plan.layout, places))),
                "o": Out(stream.Signature(pixel_layout(plan.stored, places))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        i, o = self.i, self.o
        # Shifts and sums, since a product would take one of the ECP5's multipliers.
        red, green, blue = (
            reduce(add, (i.p.color[name] << bit for bit in range(3) if weight >> bit & 1))
            for name, weight in zip("rgb", LUMA_WEIGHTS, strict=True)
        )
        # The source holds the pixel until it is taken, so the sums need no flow control.
        outer = registered(m, red + blue, name="outer")
        total = registered(m, outer + registered(m, green, name="green"), name="total")
        waiting = i.valid & ~o.ready
        m.d.sync += o.valid.eq(waiting & registered(m, waiting, name="summed"))
        place = registered(m, i.p.as_value()[i.p.color.shape().size :], name="place")
        m.d.comb += [o.payload.eq(Cat(total[3 : 3 + len(i.p.color.r)], place)), i.ready.eq(o.ready)]
        return m
