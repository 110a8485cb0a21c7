"""The versions alone, against three frames that are really copied."""

import random
from collections import Counter

import pytest
from amaranth.hdl import ResetInserter, Signal

from gateware.sdram.blocks.tiny import simulate
from ledscan.pixels.sdram.controller import BLACK
from ledscan.pixels.sdram.versions import Versions


class Frames:
    """Each span holds the number of the claim that wrote it, or 0 for black."""

    def __init__(self, spans, pattern):
        self.shown, self.newest, self.draft = ([0] * spans for _ in range(3))
        self.memory = {(span, BLACK): 0 for span in range(spans)}
        self.claims, self.pattern, self.changed, self.waiting = 0, pattern, True, False

    def claim(self, span, slot):
        assert slot != BLACK
        self.claims += 1
        self.memory[span, slot] = self.draft[span] = self.claims
        self.changed = True
        for frame in (self.shown, self.newest):
            assert frame[span] in [self.memory.get((span, each)) for each in range(4)]

    def push(self):
        """Returns whether a frame is dropped."""
        if not self.changed:
            return False
        dropped, self.newest = self.waiting, list(self.draft)
        if self.pattern:
            self.draft = [0] * len(self.draft)
        self.pattern, self.changed, self.waiting = False, False, True
        return dropped

    def take(self):
        assert self.waiting
        self.shown, self.waiting = self.newest, False


async def exercise(ctx, dut, frames, rng, seen):
    """A writer and a driver that do what they like, within their contracts."""
    spans = len(frames.draft)
    asked, pushing, upload, looked_up = None, False, 0, None
    taken = dropped = update = False
    for cycle in range(200):
        assert ctx.get(dut.taken) == taken
        assert ctx.get(dut.dropped) == dropped
        assert ctx.get(dut.update) == update
        if looked_up is not None:
            assert frames.memory[looked_up, ctx.get(dut.shown.slot)] == frames.shown[looked_up]
        if asked:
            span, claim = asked
            if claim:
                frames.claim(span, ctx.get(dut.draft.slot))
            assert frames.memory[span, ctx.get(dut.draft.slot)] == frames.draft[span]

        pushing = pushing or (not asked and rng.random() < 0.3)
        asking = not pushing and rng.random() < 0.5
        span, claim = rng.randrange(spans), rng.random() < 0.6
        upload = rng.randint(2, 6) if update and not upload and rng.random() < 0.3 else upload
        busy, release = upload > 0, cycle % 100 > 40 and rng.random() < 0.5
        ctx.set(dut.draft.valid, asking)
        ctx.set(dut.draft.span, span)
        ctx.set(dut.draft.claim, claim)
        ctx.set(dut.push.valid, pushing)
        ctx.set(dut.release, release)
        ctx.set(dut.busy, busy)
        # The answer to a look-up stays until the next one.
        shown_span, look = rng.randrange(spans), busy and not update and rng.random() < 0.6
        ctx.set(dut.shown.span, shown_span)
        ctx.set(dut.shown.en, look)
        looked_up = shown_span if look else looked_up if busy and not update else None

        asked = (span, claim) if asking and ctx.get(dut.draft.ready) else None
        taken, dropped = update and busy, False
        update = frames.waiting and not busy and (release or update)
        if taken:
            frames.take()
        if pushing and ctx.get(dut.push.ready):
            pushing, dropped = False, frames.push()
        upload = max(upload - 1, 0)
        seen.update(taken=taken, dropped=dropped, asked=bool(asked))
        await ctx.tick()


@pytest.mark.parametrize(("spans", "pattern"), [(1, False), (4, True), (7, False)])
def test_each_frame_keeps_its_spans_and_a_reset_makes_them_black(spans, pattern):
    dut, reset, seen = Versions(spans, pattern=pattern), Signal(), Counter()

    async def testbench(ctx):
        rng = random.Random(spans)
        for _ in range(3):
            await exercise(ctx, dut, Frames(spans, pattern), rng, seen)
            ctx.set(reset, 1)
            await ctx.tick()
            ctx.set(reset, 0)

    simulate(ResetInserter(reset)(dut), testbench)
    assert min(seen[event] for event in ("taken", "dropped", "asked")) >= 3


def test_a_push_waits_until_the_last_span_is_copied():
    spans = 8
    dut = Versions(spans, pattern=False)

    async def handshake(ctx, port):
        ctx.set(port.valid, 1)
        for _ in range(2 * spans):
            *_, ready = await ctx.tick().sample(port.ready)
            if ready:
                ctx.set(port.valid, 0)
                return
        pytest.fail("it never became ready")

    async def ask(ctx, span, *, claim):
        ctx.set(dut.draft.span, span)
        ctx.set(dut.draft.claim, claim)
        await handshake(ctx, dut.draft)
        slot = ctx.get(dut.draft.slot)
        await ctx.tick()
        return slot

    async def testbench(ctx):
        slot = await ask(ctx, spans - 1, claim=True)
        await handshake(ctx, dut.push)
        await ask(ctx, 0, claim=True)
        await handshake(ctx, dut.push)
        assert await ask(ctx, spans - 1, claim=False) == slot != BLACK

    simulate(dut, testbench)
