"""An Ethernet card that carries a released bitstream works with today's `send` and `status`."""

import contextlib

from released import fake_card, observe
from released.fake_board import SELF_TEST, STATUS
from released.fake_card import COMMAND_ID, HEADER, FakeCard, datagrams
from released.releases import each


def fake_cards(release, case):
    """A stand-in for each card of a recording."""
    network = release.recorded("descriptions")[case.split()[0]]["plan"]["network"]
    recording = release.recorded("cards")[case]
    commands = recording["commands"].values()
    queries = fake_card.answered_queries(recording.get("probes", {}))
    cards = []
    for index, card in enumerate(network["cards"]):
        replies = fake_card.replies_in(command["conversations"][index] for command in commands)
        first = card["first_channel"] - 1
        cards.append(FakeCard(replies, range(first, first + network["channels"]), queries))
    return cards


def run_on(cards, line, description, folder, status=0):
    with contextlib.ExitStack() as stack:
        hosts = ",".join(stack.enter_context(card).host for card in cards)
        return observe.facts(*observe.card_command(line, description, hosts, folder), status=status)


def commands(name):
    """The cases ``CARD: COMMAND`` for the recorded commands that start with ``name``."""
    return lambda release: [
        f"{case}: {line}"
        for case, card in release.recorded("cards").items()
        for line in card["commands"]
        if line.startswith(name)
    ]


def replay(release, case, folder):
    """Run a recorded command. Returns the stand-ins, the command's JSON, and the recording."""
    card, line = case.split(": ")
    recording = release.recorded("cards")[card]["commands"][line]
    cards, description = fake_cards(release, card), release.inputs / card.split()[0]
    return cards, run_on(cards, line, description, folder, recording["exit"]), recording


def settings(requests):
    return [request for request in requests if request[0] not in (STATUS, SELF_TEST)]


@each(commands("status"), quick=("cards/self-test.toml --dead", "examples/wall"))
def test_status_finds_what_the_release_found(release, case, tmp_path):
    cards, facts, recording = replay(release, case, tmp_path)
    assert not observe.changes(observe.findings(recording["facts"]), observe.findings(facts))
    for card, conversation in zip(cards, recording["conversations"], strict=True):
        tested = SELF_TEST in fake_card.replies_in([conversation])
        assert (SELF_TEST in dict(card.commands)) == tested
        assert (settings(card.commands), card.frames) == ([], [])


@each(commands("send"))
def test_send_delivers_each_cards_pixels_and_settings(release, case, tmp_path):
    cards, facts, recording = replay(release, case, tmp_path)
    parts = observe.noise(release.inputs / case.replace(":", "").split()[0], tmp_path)
    assert [card.frames for card in cards] == [[part] for part in parts]
    for card, conversation in zip(cards, recording["conversations"], strict=True):
        sent = [d[HEADER.size :] for d in datagrams(conversation, ">") if d[3] == COMMAND_ID]
        assert set(settings(card.commands)) == set(map(tuple, settings(sent)))
    assert set(facts) >= set(recording["facts"])
    counted = (None, None) if "--one-way" in case else (1, 0)
    assert (facts["frames_sent"], facts["frames_shown"], facts["frames_dropped"]) == (1, *counted)


def cards_and_walls(release):
    descriptions = release.recorded("descriptions")
    return [name for name, entry in descriptions.items() if isinstance(entry["checksum"], list)]


def cards_with_checksums(release, checksums):
    first, *_ = release.recorded("cards").values()
    replies = fake_card.replies_in(c["conversations"][0] for c in first["commands"].values())
    return [FakeCard(fake_card.with_checksum(replies, checksum)) for checksum in checksums]


@each(cards_and_walls, quick=("cards/wall",))
def test_the_checksum_of_each_card(release, case, tmp_path):
    cards = cards_with_checksums(release, release.recorded("descriptions")[case]["checksum"])
    facts = run_on(cards, "status --no-test", release.inputs / case, tmp_path)
    assert facts["same_description"] is True


@each(lambda release: [name for name in cards_and_walls(release) if name == "examples/wall.toml"])
def test_cards_in_the_wrong_order_are_noticed(release, case, tmp_path):
    cards = cards_with_checksums(release, release.recorded("descriptions")[case]["checksum"][::-1])
    facts = run_on(cards, "status --no-test", release.inputs / case, tmp_path, status=1)
    assert facts["same_description"] is False


@each(lambda release: [c for c, card in release.recorded("cards").items() if "probes" in card])
def test_the_fake_card_takes_nothing_that_the_gateware_dropped(release, case):
    probes = release.recorded("cards")[case]["probes"]
    assert {probe["dropped"] for probe in probes.values()} == {True, False}
    for name, probe in probes.items():
        [card] = fake_cards(release, case)
        replies = card.take(bytes.fromhex(probe["sent"]))
        assert bool(card.refused) == probe["dropped"], name
        assert len(replies) == len(probe["replies"]), name


@each(commands("status"))
def test_the_fake_card_answers_the_releases_host_byte_for_byte(release, case):
    name, line = case.split(": ")
    conversations = release.recorded("cards")[name]["commands"][line]["conversations"]
    for card, conversation in zip(fake_cards(release, name), conversations, strict=True):
        replies = [reply for sent in datagrams(conversation, ">") for reply in card.take(sent)]
        assert replies == datagrams(conversation, "<")
