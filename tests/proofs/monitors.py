"""Designs with every input left free, and monitors that see only their pins and ports.

Each output but ``covered`` is high when the rule of that name is broken.
"""

from dataclasses import replace

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from helpers import describe, plan_for
from ledscan import make_plan
from ledscan.lib.logic import registered
from ledscan.lib.ram import BlockRam
from ledscan.pixels import frames
from ledscan.scan import rows
from ledscan.scan import timer as scan


class Monitor(wiring.Component):
    def __init__(self, inputs, rules):
        self.rules = rules
        outputs = dict.fromkeys([*rules, "covered"], Out(1))
        super().__init__(dict.fromkeys(inputs, In(1)) | outputs)


def rises(m, pin):
    """A pin's rising edges in this cycle, of which there is one at most."""
    before = Cat(registered(m, pin[-1], name="before"), pin[:-1])
    return (pin & ~before).any()


def counter(m, event, clear, most):
    """Events since ``clear``, up to ``most``."""
    count = Signal(range(most + 1))
    m.d.sync += count.eq(Mux(clear, 0, count + (event & (count < most))))
    return count


def watch_rows(m, monitor, plan, pins, can_light, longest):
    """The rules that keep LEDs from burning. Returns the rows with power."""
    level = {pin.name: getattr(pins, pin.name) ^ -pin.idle for pin in plan.pins}
    on = Signal(plan.lines)
    if plan.driver == "shift":
        # As a 74HC595 may power up: every row selected.
        register, outputs = Signal(plan.lines, init=-1), Signal(plan.lines, init=-1)
        clocked, latched = rises(m, pins.row_clk), rises(m, pins.row_latch)
        with m.If(clocked):
            m.d.sync += register.eq(Cat(level["row_data"][0], register))
        with m.If(latched):
            m.d.sync += outputs.eq(register)
        m.d.comb += on.eq(Mux(level["row_en"][0], Mux(latched, register, outputs), 0))
    elif plan.driver == "counter":
        # It may power up with every row selected. No row is sure to be on until it has settled.
        register = Signal(plan.lines, init=-1)
        moved = rises(m, pins.row_clk) | rises(m, pins.row_reset)
        with m.If(pins.row_reset):
            m.d.sync += register.eq(1)
        with m.Elif(moved):
            m.d.sync += register.eq(register << 1)
        settled = counter(m, 1, moved, 2 * plan.step_cycles) == 2 * plan.step_cycles
        m.d.comb += on.eq(Mux(settled & ~moved & level.get("row_en", 1), register, 0))
    elif plan.driver == "one-hot":
        m.d.comb += on.eq(level["row"])
    else:
        m.d.comb += on.eq(level["row_en"][0] << pins.row)
    resting = on == 0 if plan.turns_off else ~can_light
    m.d.comb += [
        monitor.two_rows.eq((on & on - 1).any()),
        monitor.row_moves.eq(can_light & ((on != registered(m, on, name="was_on")) | (on == 0))),
        monitor.row_stuck.eq(counter(m, 1, resting, longest) == longest),
    ]
    return on


ROW_RULES = ["two_rows", "row_moves", "row_stuck"]


class Scan(Monitor):
    """The TLC5958's scan timer and row driver: 3 lines of 257 pulses."""

    def __init__(self, driver):
        levels = {} if driver == "counter" else {"active": "low"}
        self.plan = plan_for(16, 3, rows={"driver": driver, **levels}).driver
        super().__init__(["run"], [*ROW_RULES, "pulses"])

    def elaborate(self, platform):
        m, plan = Module(), self.plan
        m.submodules.timer = timer = scan.ScanTimer(plan.scan)
        m.submodules.rows = driver = rows.RowDriver(plan.rows)
        wiring.connect(m, timer.scan, driver.scan)
        m.d.comb += timer.run.eq(self.run & driver.ready)
        # A segment is over when GCLK has rested for four cycles.
        recent = Signal(4)
        m.d.sync += recent.eq(Cat(timer.gclk.any(), recent))
        over = ~recent.any() & ~timer.gclk.any()
        pulses = counter(m, rises(m, timer.gclk), over, 258)
        on = watch_rows(m, self, plan.rows, driver.pins, ~over, plan.scan.line_cycles)
        m.d.comb += [
            self.pulses.eq(over & (pulses != 0) & (pulses != 257) | (pulses == 258)),
            self.covered.eq(on[0] & (pulses == 257)),
        ]
        return m


class Commands(Monitor):
    """A TLC5958's whole driver, on one line, with a short segment and a short PWM period.

    ``pixel`` is every bit of a grayscale value, so a register write that any bit can reach breaks
    ``register_words``: the last 144 bits, for this chip and two more, are one register's word.
    """

    def __init__(self):
        plan = plan_for(16, 1, rows={"gap_ns": 0})
        self.make = plan.description.family.driver
        short = replace(plan.driver.scan, pulses=8, gap_cycles=4, off_cycles=2)
        self.plan = replace(plan.driver, scan=short, sweeps=2, rewrite_sweep=0)
        self.wait = round(2500e-9 * plan.clock_hz)
        rules = ["lat_clocks", "vsync_in_segment", "part_upload", "vsync_wait", "register_words"]
        super().__init__(["update", "valid", "pixel"], rules)

    def elaborate(self, platform):
        m = Module()
        m.submodules.driver = driver = self.make(self.plan)
        pins, samples = driver.pins, driver.feed.samples
        m.d.comb += [driver.feed.update.eq(self.update), samples.valid.eq(self.valid)]
        m.d.comb += samples.payload[0].eq(self.pixel.replicate(16))
        ended = registered(m, pins.lat, name="was_high") & ~pins.lat
        clocks = counter(m, pins.lat & rises(m, pins.sclk), ended, 16)
        vsync = ended & (clocks == 3)
        words = counter(m, ended & (clocks == 1), vsync, 17)
        shift = rises(m, pins.sclk)
        shifted, wrong = counter(m, shift, ended, 145), Signal(2)
        for register, word in enumerate((self.plan.fc1[0][0], self.plan.fc2)):
            bits = Const(int(3 * f"{word:048b}"[::-1], 2), 144)
            differs = shift & (pins.sin != bits.bit_select(shifted, 1))
            m.d.sync += wrong[register].eq(~ended & (wrong[register] | differs))
        tick = rises(m, pins.gclk)
        in_segment = counter(m, tick, ~pins.row_en, 8)
        disturbed, whole, waiting = Signal(), Signal(), Signal()
        m.d.sync += disturbed.eq(pins.lat & (disturbed | pins.gclk.any()))
        waited = counter(m, waiting, ~waiting, self.wait)
        with m.If(vsync):
            m.d.sync += [whole.eq(words == 16), waiting.eq(1)]
        with m.Elif(waited == self.wait):
            m.d.sync += waiting.eq(0)
        m.d.comb += [
            self.lat_clocks.eq(ended & ~clocks.matches(1, 3, 5, 15)),
            self.vsync_in_segment.eq(vsync & (disturbed | pins.row_en | (in_segment != 0))),
            self.part_upload.eq(tick & ~whole),
            self.register_words.eq(ended & (clocks == 5) & ((shifted != 144) | wrong.all())),
            self.vsync_wait.eq(tick & waiting),
            self.covered.eq(tick),
        ]
        return m


class Store(Monitor):
    """The frame store, under any source and any reader. The RAM's address shows the buffer."""

    def __init__(self, by_place):
        self.by_place = by_place
        super().__init__(["valid", "first", "busy", "read", "release"], ["shown_buffer_written"])

    def elaborate(self, platform):
        m, ram = Module(), BlockRam(depth=6, width=1)
        writes = frames.Writes.BY_PLACE if self.by_place else frames.Writes.IN_ORDER
        m.submodules.store = store = frames.FrameStore(
            pixels=3, color=data.ArrayLayout(1, 1), ram=lambda **size: ram, writes=writes
        )
        reading = Signal()
        m.d.sync += reading.eq(store.read.en)
        m.d.comb += [
            store.pixels.valid.eq(self.valid),
            (store.swap.valid if self.by_place else store.pixels.p.first).eq(self.first),
            store.busy.eq(self.busy),
            store.release.eq(self.release),
            store.read.en.eq(self.read & self.busy & ~reading),
        ]
        # A buffer is on show from a read of it until a frame is announced while none is read.
        known, buffer = Signal(), Signal()
        announced = store.update & ~registered(m, self.busy, name="was_busy")
        with m.If(announced):
            m.d.sync += known.eq(0)
        with m.Elif(reading):
            m.d.sync += [known.eq(1), buffer.eq(ram.addr[0])]
        written = ram.w_en & (ram.addr[0] == buffer)
        m.d.comb += [
            self.shown_buffer_written.eq(
                known & ~announced & (written | reading & (ram.addr[0] != buffer))
            ),
            self.covered.eq(known & buffer & ram.w_en),
        ]
        return m


class Lines(Monitor):
    """The whole driver of a chip without picture memory: 2 lines of 16 pulses."""

    def __init__(self, chip, driver):
        self.serial = chip == "tlc5940"
        settings = {"pwm_bits": 4} | ({} if self.serial else {"cool_down_ms": 0.1})
        # The TLC5902's light outlasts its shifting, so the latch has to wait for it.
        timing = {"max_gclk_mhz": 2} if chip == "tlc5902" else {}
        description = describe(
            16, 2, chip_name=chip, chip=settings, rows={"driver": driver}, timing=timing
        )
        plan = make_plan(description, 30e6 if self.serial else 8e6, ddr=True)
        self.make, self.plan = description.family.driver, replace(plan.driver, rewrite_sweeps=2)
        rules = [*ROW_RULES, "pulses", "latch_while_lit", "latch_clocks", "early_light"]
        super().__init__(["update", "valid", "pause"], rules)

    def elaborate(self, platform):
        m, plan = Module(), self.plan
        m.submodules.driver = driver = self.make(plan)
        pins = driver.pins
        m.d.comb += [
            driver.feed.update.eq(self.update),
            driver.feed.samples.valid.eq(self.valid),
            driver.pause.eq(self.pause),
        ]
        latch = next(getattr(pins, n) for n in ("xlat", "latch", "xlatch") if hasattr(pins, n))
        select = pins.vprg if self.serial else pins.rsel
        clock, latched = rises(m, getattr(pins, plan.names.sclk)), rises(m, latch)
        # The extra SCLK after a TLC5940's latch makes 193 of all but the first.
        full = (192, 193) if self.serial else (16,)
        clocks = counter(m, clock & (select == 0), latched & (select == 0), full[-1] + 1)
        known = Signal(len(select) + 1)
        with m.If(latched):
            m.d.sync += known.eq(known | 1 << select)
        pulses = counter(m, rises(m, pins.gsclk), pins.blank, 17)
        longest = plan.exposure.lead + plan.exposure.lit + plan.exposure.fade + 1
        on = watch_rows(m, self, plan.rows, pins, ~pins.blank, longest)
        m.d.comb += [
            self.pulses.eq(pins.blank & ((pulses != 0) & (pulses != 16) | pins.gsclk.any())),
            self.latch_while_lit.eq(latch & (~pins.blank | clock)),
            self.latch_clocks.eq(latched & (select == 0) & ~clocks.matches(*full)),
            self.early_light.eq(~pins.blank & ~known.all()),
            self.covered.eq(on[1] & (pulses == 16)),
        ]
        return m
