"""The writer alone, between a source of patches and stand-ins for the versions and the memory."""

import random
from collections import deque

import pytest

from gateware.sdram.blocks.tiny import simulate, tiny_plan
from ledscan.pixels.sdram.writer import Writer

PUSH = None
PACKINGS = ["packed", "narrow", "turned"]


class Memory:
    """Moves a span to its next slot at each claim, and answers a read some cycles later."""

    def __init__(self, plan, rng):
        self.plan, self.packing = plan, plan.order.packing
        self.slots, self.replies, self.reads = [1] * plan.spans, deque(), 0
        self.words = {
            (slot, group, word): rng.getrandbits(plan.spec.width)
            for slot in (1, 2, 3)
            for group in range(plan.spans * plan.span_groups)
            for word in range(len(self.packing.words))
        }

    def look_up(self, span, claim):
        if claim:
            self.slots[span] = self.slots[span] % 3 + 1
        return self.slots[span]

    def take(self, request, cycle):
        key = request.slot, request.group, request.word
        if request.write:
            self.words[key] = request.data
        else:
            self.reads += 1
            self.replies.append((cycle + 8, {"data": self.words[key], "word": request.word}))

    def picture(self):
        """Three bytes for each pixel."""
        found = bytearray(3 * self.plan.spans * self.plan.order.span)
        for (slot, group, word), value in self.words.items():
            if slot == self.slots[group // self.plan.span_groups]:
                for place, byte in enumerate(self.packing.words[word]):
                    found[group * self.packing.size + byte] = (value >> 8 * place) & 255
        return found


def write(plan, patches, *, stalls, memory_from=0):
    """Checks the memory at each push. Returns it, and the cycle in which each patch was taken.

    A patch is an index and a mask, and gets a random color.
    """
    dut, rng = Writer(plan), random.Random(1)
    memory, left, taken = Memory(plan, rng), deque(patches), []
    picture = memory.picture()

    def willing():
        return rng.random() >= stalls

    async def testbench(ctx):
        offered, slot = False, None
        for cycle in range(memory_from + 100 * len(patches)):
            if not offered and (offered := willing()):
                (index, mask), color = left[0] or (0, 7), rng.randbytes(3)
                fields = {"index": index, "mask": mask, "push": left[0] is PUSH}
                ctx.set(dut.patches.p, fields | {"color": dict(zip("rgb", color, strict=True))})
            replying = bool(memory.replies) and memory.replies[0][0] <= cycle
            if replying:
                ctx.set(dut.replies.p, memory.replies.popleft()[1])
            ctx.set(dut.replies.valid, replying)
            ctx.set(dut.patches.valid, offered)
            ctx.set(dut.draft.slot, slot or 0)
            ctx.set(dut.draft.ready, willing())
            ctx.set(dut.push.ready, willing())
            ctx.set(dut.requests.ready, willing() and cycle >= memory_from)

            slot = None
            if ctx.get(dut.draft.valid) and ctx.get(dut.draft.ready):
                slot = memory.look_up(ctx.get(dut.draft.span), ctx.get(dut.draft.claim))
            pushed = ctx.get(dut.push.valid) and ctx.get(dut.push.ready)
            moved = offered and ctx.get(dut.patches.ready)
            assert bool(pushed) == bool(moved and left[0] is PUSH)
            if pushed:
                assert memory.picture() == picture
            if ctx.get(dut.requests.valid) and ctx.get(dut.requests.ready):
                memory.take(ctx.get(dut.requests.p), cycle)
            if moved:
                offered = False
                taken.append(cycle)
                if left.popleft() is not PUSH:
                    for byte in (byte for byte in range(3) if (mask >> byte) & 1):
                        picture[3 * index + byte] = color[byte]
            if not left:
                return
            await ctx.tick()

    simulate(dut, testbench)
    assert not left
    return memory, taken


def in_order(pixels):
    return [(index, 7) for index in range(pixels)]


@pytest.mark.parametrize("name", PACKINGS)
def test_a_frame_in_order_takes_a_patch_in_each_cycle_and_reads_nothing(name):
    plan, _ = tiny_plan(name)
    memory, taken = write(plan, [*in_order(plan.pixels), PUSH], stalls=0)
    assert memory.reads == 0
    assert taken[:-1] == [1 + n + 2 * (n // plan.order.span) for n in range(plan.pixels)]


@pytest.mark.parametrize("name", PACKINGS)
def test_a_whole_span_takes_more_patches_in_any_order_and_reads_nothing(name):
    plan, _ = tiny_plan(name)
    span = in_order(plan.order.span)
    memory, _ = write(plan, [*span, *reversed(span), PUSH], stalls=0)
    assert memory.reads == 0


def test_a_full_ring_holds_the_patches_back():
    plan, _ = tiny_plan("narrow")
    _, taken = write(plan, [*in_order(plan.pixels) * 2, PUSH], stalls=0, memory_from=80)
    assert sum(cycle < 80 for cycle in taken) == plan.ring_spans * plan.order.span


@pytest.mark.parametrize(("name", "stalls"), [("packed", 0.4), ("narrow", 0.4), ("turned", 0)])
def test_what_patches_leave_out_keeps_its_value(name, stalls):
    plan, _ = tiny_plan(name)
    rng, patches, span = random.Random(2), [], plan.order.span
    for _ in range(20):
        # Half of the runs start a span, and most stay near each other, so spans come up again.
        start = rng.randrange(rng.choice([2 * span, plan.pixels]))
        start -= rng.choice([0, start % span])
        for index in range(start, min(start + rng.randint(1, span + 2), plan.pixels)):
            masks = rng.choice([[7], [7], [7], [1, 6], [3, 4], [rng.randrange(8)]])
            patches += [(index, mask) for mask in masks]
        patches += [PUSH] * rng.choice([0, 0, 1, 2])
    memory, _ = write(plan, [*patches, PUSH], stalls=stalls)
    assert memory.reads
