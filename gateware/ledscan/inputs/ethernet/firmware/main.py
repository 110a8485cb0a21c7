"""The firmware's main loop: it takes packets from the ring, and does the chores between them."""

from ..engine import Event, Op, Read, Write
from ..mac.receiver import HEAD_BYTES, PAGE_BYTES, RECORD, RING_BYTES
from ..plan import EthernetPlan
from ..protocol import Drop, Link
from .artnet import add_artnet
from .assembler import RESULT, Program
from .commands import add_commands
from .ddp import add_ddp
from .frames import Frames
from .igmp import add_igmp
from .internet import add_internet
from .replies import Replies
from .sacn import add_sacn
from .state import REPLY_BURST, Features, Field, State, count, drop, indexed

__all__ = ["assemble"]

# With the FCS. The longest has a VLAN tag, so that it can be counted as that.
_SHORTEST, _LONGEST = 64, 1522
_SIZE = (1 << RECORD["size"].width) - 1
_BAD, _GAP = 1 << RECORD["bad"].offset, 1 << RECORD["gap"].offset
_CHORES = Event.TICK | Event.SHOWN | Event.DROPPED | Event.SAMPLE | Event.TEST_OVER


def assemble(plan: EthernetPlan, features: Features) -> tuple[list[int], list[int]]:
    """The engine's program, and the first contents of its RAM."""
    p = Program()
    v = State(p, plan, features)
    replies, frames = Replies(p, v), Frames(p, v)
    _add_loop(p, v)
    add_internet(p, v, replies)
    add_igmp(p, v, replies)
    add_ddp(p, v, replies, frames)
    add_sacn(p, v, frames)
    add_artnet(p, v, replies, frames)
    add_commands(p, v, replies)
    replies.add_subroutines()
    frames.add_show()
    _add_drops(p, v)
    _add_chores(p, v)
    # sACN has a word for each universe at the end.
    assert len(p.words) <= plan.data_words - plan.universes
    return p.finish(), p.words + [0] * (plan.data_words - len(p.words))


def _add_loop(p: Program, v: State) -> None:
    """It runs on into the code that follows it, with a sound frame."""
    p.move(Write.PACKET, v.base)
    p.jump("idle")

    p.label("flagged")
    with p.skippable() as no_gap:
        p.unless_any(Field.RECORD, _GAP, no_gap)
        p.move(v.damaged, 1)
    p.unless_any(Field.RECORD, _BAD, "measure")
    _check_size(p, v)
    p.jump(drop(Drop.FRAME_CHECK))

    p.label("next")
    p.compute(v.size, (Op.OR, PAGE_BYTES - 1), (Op.ADD, 1), (Op.ADD, v.base))
    p.move(v.base, RESULT, (Op.AND, RING_BYTES - 1))
    p.store(Write.PACKET)
    p.store(Write.DONE)
    p.label("idle")
    p.if_any(Read.EVENTS, _CHORES, "chores")
    p.if_equal(Read.FILLED, v.base, "idle")
    p.if_any(Field.RECORD, _BAD | _GAP, "flagged")
    p.label("measure")
    _check_size(p, v)


def _check_size(p: Program, v: State) -> None:
    p.move(v.size, Field.RECORD, (Op.AND, _SIZE))
    p.do(Op.SUB, HEAD_BYTES + _SHORTEST)
    p.unless_below(RESULT, _LONGEST - _SHORTEST + 1, drop(Drop.FRAME_SIZE))


def _add_drops(p: Program, v: State) -> None:
    for cause, counter in v.drops.items():
        p.label(drop(cause))
        p.load(counter.address)
        p.jump("drop")
    p.label("drop")
    p.store(Write.INDEX)
    p.call("count")
    p.jump("next")

    with p.subroutine("count"):
        p.move(indexed(1), indexed(1), (Op.ADD, 1))
        p.move(indexed(0), indexed(0), (Op.ADD_CARRY, 0))

    lost, overflows = p.variable(), v.drops[Drop.OVERFLOW]
    with p.subroutine("count overflows"):
        p.move(v.scratch, Read.LOST, (Op.SUB, lost))
        p.move(lost, RESULT, (Op.ADD, lost))
        p.move(overflows + 2, v.scratch, (Op.ADD, overflows + 2))
        p.move(overflows, overflows, (Op.ADD_CARRY, 0))


def _add_chores(p: Program, v: State) -> None:
    """One chore is done at a time. The self-test comes first, since it may have a row lit."""
    p.label("chores")
    if v.features.self_test:
        p.if_any(Read.EVENTS, Event.SAMPLE, "sample")
        p.if_any(RESULT, Event.TEST_OVER, "test over")
    for event, counter in (Event.SHOWN, v.frames_shown), (Event.DROPPED, v.frames_dropped):
        with p.skippable() as other:
            p.unless_any(Read.EVENTS, event, other)
            p.move(Write.CLEAR, event)
            count(p, counter)
            p.jump("idle")

    p.move(Write.CLEAR, Event.TICK)
    for timer in v.timers:
        with p.skippable() as run_out:
            p.if_zero(timer, run_out)
            p.move(timer, RESULT, (Op.SUB, 1))
    with p.skippable() as enough:
        p.if_equal(v.replies_left, REPLY_BURST, enough)
        p.move(v.replies_left, RESULT, (Op.ADD, 1))
    p.call("count overflows")
    p.call("time sacn")

    linked = p.variable()
    p.if_equal(Read.LINK, Link.GIGABIT, "linked")
    p.if_zero(linked, "idle")
    p.move(linked, 0)
    p.move(v.damaged, 1)
    count(p, v.link_losses)
    p.jump("idle")
    p.label("linked")
    p.unless_zero(linked, "time igmp")
    p.move(linked, 1)
    p.jump("join all")
