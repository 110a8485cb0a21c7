"""The analyzers' formats, on files that are written here from known samples."""

import bz2
import gzip
import io
import random
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ledscan import InputError
from ledscan_sim.captures.player import Player
from ledscan_sim.captures.readers import packed
from ledscan_sim.captures.readers.base import Probe
from ledscan_sim.captures.readers.formats import open_capture
from ledscan_sim.captures.readers.vendors import dsview, kingst, saleae

AS_SAVED = Path(__file__).parents[5] / "shared" / "captures" / "as-saved"
PERIOD_PS = 20_000
COUNT = 203
_random = np.random.default_rng(1)
SAMPLES = {
    "CLK": np.arange(COUNT) // 2 % 2,
    "R&D": _random.integers(0, 2, COUNT),
    "OE": np.ones(COUNT, int),
}
NUMBERS = (0, 2, 11)


def edges(samples):
    return (np.flatnonzero(np.diff(samples)) + 1).tolist()


EXPECTED = {
    name: [(n * PERIOD_PS, samples[n]) for n in [0, *edges(samples)]]
    for name, samples in SAMPLES.items()
}


def read(path, period_ps=None):
    capture = open_capture(path, period_ps)
    probes = {wire.name: [Probe(wire.source, 0)] for wire in capture.wires}
    changes = {name: [] for name in probes}
    for chunk in Player(capture, probes):
        for name in probes:
            changes[name] += zip(*(part.tolist() for part in chunk[name]), strict=True)
    return changes


@pytest.fixture
def save(tmp_path):
    def save(data, name="capture"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return save


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def kvdat():
    names = "".join(
        f"<chnShowName{n}>{name.replace('&', '&amp;')}</chnShowName{n}>"
        for n, name in zip(NUMBERS, SAMPLES, strict=True)
    )
    data = f'<?xml version="1.0"?>\n<settings>{names}</settings>\r\nkvdat\0\0\0'.encode()
    data += struct.pack("<4Q", COUNT, 50_000_000, 0, 16)
    for number, samples in zip(NUMBERS, SAMPLES.values(), strict=True):
        marks = [*edges(samples), COUNT]
        data += struct.pack("<4sBBxxQ", b"##D", number, samples[0], len(marks))
        data += b"".join(mark.to_bytes(5, "little") for mark in marks)
    return data


def dsl_members(mode=0):
    header = f"[version]\nversion = 3\n[header]\ndevice mode = {mode}\ntotal samples = {COUNT}\n"
    members = {"header": header + "total blocks = 13\nsamplerate = 50 MHz\n"}
    for number, (name, samples) in zip(NUMBERS, SAMPLES.items(), strict=True):
        members["header"] += f"probe{number} = {name}\n"
        data = np.packbits(samples, bitorder="little").tobytes()
        members |= {f"L-{number}/{n}": data[2 * n : 2 * n + 2] for n in sorted(range(13), key=str)}
    return members


def saleae_channel(samples, version, spans=((0, COUNT),)):
    data = struct.pack("<8sii", b"<SALEAE>", version, 0) + struct.pack("<Q", len(spans)) * version
    for start, end in spans:
        times = [(start + n) / 50e6 for n in edges(samples[start:end])]
        data += struct.pack("<I", samples[start]) + struct.pack("<d", 50e6) * version
        data += struct.pack(f"<ddQ{len(times)}d", start / 50e6, end / 50e6, len(times), *times)
    return data


def table(titles, row, top=""):
    """``{}`` stands for the levels, and ``n``, ``ns``, ``us`` and ``s`` for the time."""
    lines = [top + titles.format(",".join(SAMPLES))]
    for n, levels in enumerate(zip(*SAMPLES.values(), strict=True)):
        times = {"n": n, "ns": 20 * n, "us": n / 50, "s": n / 50e6}
        lines.append(row.format(",".join(map(str, levels)), **times))
    return "\n".join(lines) + "\n"


@pytest.fixture(params=[1, 7, 1 << 15])
def any_piece(request, monkeypatch):
    for module in (dsview, kingst, saleae):
        monkeypatch.setattr(module, "PIECE_EDGES", request.param)


@pytest.mark.usefixtures("any_piece")
@pytest.mark.parametrize("data", [kvdat(), zipped(dsl_members())], ids=["kvdat", "dsl"])
def test_native_files(save, data):
    assert read(save(data)) == EXPECTED
    assert open_capture(save(data)).grid == (PERIOD_PS, True, False)


@pytest.mark.usefixtures("any_piece")
@pytest.mark.parametrize(("version", "spans"), [(0, [(0, COUNT)]), (1, [(0, 50), (50, COUNT)])])
def test_saleae_exports(save, tmp_path, version, spans):
    for number, samples in zip(NUMBERS, SAMPLES.values(), strict=True):
        one = save(saleae_channel(samples, version, spans), f"digital_{number}.bin")
    save(struct.pack("<8sii", b"<SALEAE>", version, 1), "analog_0.bin")
    expected = dict(zip((f"Channel {n}" for n in NUMBERS), EXPECTED.values(), strict=True))
    assert read(tmp_path) == read(one) == expected
    one.rename(tmp_path / "OE.bin")
    assert read(tmp_path)["OE"] == EXPECTED["OE"]


def test_version_0_has_its_rate_worked_out(save):
    assert open_capture(save(saleae_channel(SAMPLES["R&D"], 0))).grid.step_ps == PERIOD_PS


@pytest.mark.parametrize(
    ("resumed", "end", "gap_ps"), [(50, COUNT, None), (90, 50, 50 * PERIOD_PS + 1)]
)
def test_a_gap_between_chunks_ends_the_run(save, resumed, end, gap_ps):
    path = save(saleae_channel(SAMPLES["CLK"], 1, [(0, 50), (resumed, COUNT)]))
    player = Player(open_capture(path), {"clk": [Probe(0, 0)]})
    assert list(player)[-1].end_ps // PERIOD_PS == end
    assert player.gap_ps == gap_ps


@pytest.mark.parametrize("layout", ["T,{}", "{},T", "Note,T,{},SPI", ",{},T"])
@pytest.mark.parametrize(
    ("unit", "titles"),
    [
        ("s", ["Time[s]", "Time (s)", "timestamp", "t", "seconds", "Zeit [s]"]),
        ("ns", ["time_ns", "TimeNs", "nanoseconds"]),
        ("us", ["Time [us]", "Time in µs"]),
        ("n", ["Sample", "Sample Number", "sample_index", "index", "Sample #", "timestamp"]),
    ],
)
def test_the_time_has_any_title_and_place(save, layout, unit, titles):
    row = layout.replace("Note", '"a, b"').replace("SPI", "0x{n:x}").replace("T", f"{{{unit}}}")
    row = "{n}" + row if row.startswith(",") else row
    for title in titles:
        path = save(table(layout.replace("T", title), row))
        assert read(path, PERIOD_PS if unit == "n" else None) == EXPECTED, title


@pytest.mark.parametrize(
    "text",
    [
        table(
            "Time(s), {}",
            "{s:.15g},{}",
            "; CSV, by DSView\n; Channels (3/16)\n; Sample rate: 50 MHz\n",
        ),
        table(
            "Time (s),{}", "{s},{}", "#Digilent WaveForms\n#Sample rate: 5e+07Hz\n#Samples: 9\n\n"
        ),
        table("Time,{}", "{ns},{}", "; Samplerate: 50 MHz\n"),
        table("{},Decoded", "{},", "; Samplerate: 50 MHz\n"),
        table("Index,Time [ns],{},Volts", "{n},{ns},{},{us}", "Samples,203\nVersion,1\n"),
        table("{},timestamp", "{},2026-01-01T10:00:00.{ns:09}Z"),
        table("Time,{}\n(ns),(V),,", "{ns},{}"),
    ],
    ids=["DSView", "WaveForms", "sigrok", "untimed", "spreadsheet", "dates", "units"],
)
def test_tables_of_other_programs(save, text):
    assert read(save(text)) == EXPECTED
    assert open_capture(save(text)).grid.step_ps == PERIOD_PS


def test_a_probe_may_be_named_like_a_time(save):
    text = table("{},Sample", "{},{n}").replace("CLK", "T").replace("OE", "S")
    assert list(read(save(text), PERIOD_PS).values()) == list(EXPECTED.values())


def test_times_that_may_be_samples_or_nanoseconds_are_refused(save):
    with pytest.raises(InputError, match="does not say what it counts"):
        read(save(table("timestamp,{}", "{ns},{}")), PERIOD_PS)


SOUND_FILES = {
    "--sample-mhz 24": table("Sample,{}", "{n},{}"),
    "'Time' does not say": table("Time,{}", "{us},{}"),
    "'When' does not say": table("When,{}", "{ns},{}"),
    "line 2: '#N/A": table("Time [ns],{}", "{ns},{}").replace("\n0,", "\n#N/A,"),
    "plain numbers": table("Time [ns],{}", "{ns} ns,{}"),
    "voltages": "Time [s],Channel 0\n0,0.02\n1e-6,3.29\n2e-6,3.31\n",
    "times for each channel": table("Time[s],{},Time[s],x", "{s},{},{us},1"),
    "decimal point": table("Time[s],{}", "0,{ns:09},{}"),
    "Export Data": zipped({"meta.json": "{}", "digital-0.bin": ""}),
    "part of a Saleae .sal": struct.pack("<8sii", b"<SALEAE>", 1, 100),
    "analog channel of": struct.pack("<8sii", b"<SALEAE>", 0, 1),
    "version 2 of": struct.pack("<8sii", b"<SALEAE>", 2, 0),
    "oscilloscope mode": zipped(dsl_members(mode=1)),
    "first format": zipped({"header": "[header]", "data": ""}),
    "only analog": zipped({"metadata": "[device 1]\ntotal analog=1"}),
    "zip archive of 'a.csv'": zipped({"a.csv": ""}),
    "unusual kind": zipped(dsl_members(), zipfile.ZIP_BZIP2),
    "spreadsheet": zipped({"xl/workbook.xml": ""}),
    "settings but no samples": kvdat().partition(b"kvdat")[0],
    "gzipped binary": gzip.compress(kvdat()),
    "bzip2": bz2.compress(b"Time [s],a"),
    "UTF-16": "$timescale 1 ns $end".encode("utf-16"),
}


@pytest.mark.parametrize("cause", SOUND_FILES)
def test_a_sound_file_is_refused_for_its_real_cause(save, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(save(SOUND_FILES[cause]))
    assert "damaged" not in str(refusal.value)


def test_missing_parts_and_lying_counts(save):
    members, channel, huge = dsl_members(), saleae_channel(SAMPLES["CLK"], 1), b"\xff" * 8
    del members["L-2/12"]
    count = kvdat().index(b"##D") + 8
    for data in (
        zipped(members),
        kvdat()[:-1],
        kvdat()[:count] + huge + kvdat()[count + 8 :],
        channel[:16] + huge + channel[24:],
        channel[:52] + huge + channel[60:],
    ):
        with pytest.raises(InputError, match="cut off or damaged"):
            open_capture(save(data))


def test_an_open_quotation_mark_swallows_no_rows(save):
    text = table("Time [ns],{},Note", "{ns},{},n{n}").replace("n7\n", '"\n').replace("n9\n", '"\n')
    with pytest.raises(InputError, match="digital levels"):
        read(save(text))


def test_a_dsl_has_the_limit_of_size(save, monkeypatch):
    monkeypatch.setattr(packed, "MAX_UNPACKED", 10_000)
    with pytest.raises(InputError, match="over the limit"):
        open_capture(save(zipped(dsl_members() | {"L-0/0": bytes(20_000)})))


def mangled(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(data) + 1, chance.choice([64, 300, 1 << 20])))
        new = chance.choice(
            [chance.randbytes(1), b"\xff" * 8, bytes(8), b"9" * 20, b'"', b",", b"\n"]
        )
        data[at : at + chance.choice([0, len(new), len(new), len(new), 1 << 20])] = new
    return bytes(data)


SHORT_TABLE = table("Note,t,{}", "a,{s},{}")[:200].rpartition("\n")[0].encode()
FUZZED = {
    "kvdat": (kvdat(), bytes),
    "dsl": (zipped(dsl_members()), bytes),
    "dsl header": (
        dsl_members()["header"].encode(),
        lambda h: zipped(dsl_members() | {"header": h}),
    ),
    "saleae 0": (saleae_channel(SAMPLES["R&D"], 0), bytes),
    "saleae 1": (saleae_channel(SAMPLES["R&D"], 1, [(0, 9), (20, 40)]), bytes),
    "csv": (SHORT_TABLE, bytes),
    "gzip": (gzip.compress(SHORT_TABLE, mtime=0), bytes),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FUZZED)
@pytest.mark.first_case
def test_a_mangled_file_is_read_in_order_or_refused(save, kind):
    chance, (data, wrap), refused = random.Random(kind), FUZZED[kind], 0
    for _ in range(150):
        try:
            changes = read(save(wrap(mangled(data, chance))))
        except InputError:
            refused += 1
        else:
            assert all(levels == sorted(levels) for levels in changes.values())
    assert refused > 20


@pytest.mark.skipif(not AS_SAVED.exists(), reason="the outside captures are not here")
def test_real_files():
    assert read(AS_SAVED / "fm6373_pixel.kvdat") == read(AS_SAVED / "fm6373_pixel.csv")
    assert list(read(AS_SAVED / "dsview.dsl")) == list("01234567")
    assert list(read(AS_SAVED / "icn2053_pixel.csv", 10_000)) == ["R1", "STROBE", "L"]
    with pytest.raises(InputError, match="Export Data"):
        open_capture(AS_SAVED / "saleae.sal")
