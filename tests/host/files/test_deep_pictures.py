"""Pictures of 16 bits, of floats and with color profiles, and video."""

import struct
import subprocess
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from ledscan import InputError
from ledscan_host.media.pictures import fit_picture, load_frames, load_picture

FINE = np.random.default_rng(0).integers(0, 1 << 16, (4, 6, 3), dtype=np.uint16)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
# Its first channel is green, and its second red.
SWAPPED = SRGB.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")


def write_png(path, samples):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    height, width, channels = samples.shape
    rows = samples.astype(">u2").view(np.uint8).reshape(height, width, -1)
    # Each pixel is stored as its difference from the one on its left.
    data = b"".join(b"\1" + row.tobytes() for row in np.diff(rows, axis=1, prepend=np.uint8(0)))
    head = struct.pack(">IIBB3x", width, height, 16, {1: 0, 2: 4, 3: 2, 4: 6}[channels])
    chunks = (b"IHDR" + head, b"IDAT" + zlib.compress(data), b"IEND")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks)))


def tiff(samples, **options):
    return lambda path: tifffile.imwrite(path, samples, photometric="rgb", **options)


def first(path, size=(6, 4), bits=16, fit="contain"):
    return next(iter(load_frames(path, size, fit, bits)))[0]


WRITERS = {
    "PNG": lambda path: write_png(path, FINE),
    "PNG with alpha": lambda path: write_png(path, np.dstack([FINE, np.full((4, 6), 0xFFFF)])),
    "PPM": lambda path: path.write_bytes(b"P6 6 4 65535\n" + FINE.astype(">u2").tobytes()),
    "TIFF": tiff(FINE),
    "big-endian TIFF": tiff(FINE, byteorder=">"),
    "packed TIFF": tiff(FINE, compression="zlib", predictor=True, byteorder=">"),
    "planar TIFF": tiff(np.moveaxis(FINE, 2, 0), planarconfig="separate"),
    "float TIFF": tiff(FINE / 0xFFFF),
    "turned TIFF": tiff(np.rot90(FINE), extratags=[(274, "H", 1, 6)]),
    "turned float TIFF": tiff(np.rot90(FINE / 0xFFFF), extratags=[(274, "H", 1, 6)]),
    "sRGB TIFF": tiff(FINE, iccprofile=SRGB),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_all_16_bits_are_kept(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "picture")
    np.testing.assert_array_equal(first(path), FINE)
    np.testing.assert_array_equal(first(path, (12, 8))[::2, ::2], FINE)
    np.testing.assert_array_equal(first(path, bits=8), FINE >> 8)


def test_gray_with_alpha(tmp_path):
    write_png(tmp_path / "a.png", np.full((4, 6, 2), [1002, 0x8000]))
    assert np.unique(first(tmp_path / "a.png")).tolist() == [501]


def test_an_array_is_scaled_in_16_bits():
    fitted = fit_picture(np.full((8, 8, 3), 1000, np.uint16), (4, 2), "contain")
    assert fitted[0, :, 0].tolist() == [0, 1000, 1000, 0]


@pytest.mark.parametrize(
    ("values", "expected", "noted"),
    [
        ([0, 0.25, 1], [0, 64, 255], False),
        ([0, 64, 255], [0, 64, 255], True),
        ([-1, 0.25, 1.5], [0, 64, 255], True),
        ([np.nan, 0.25, np.inf], [0, 64, 255], False),
    ],
)
def test_floats(tmp_path, capsys, values, expected, noted):
    Image.fromarray(np.array([values], np.float32)).save(tmp_path / "a.tif")
    assert load_picture(tmp_path / "a.tif", (3, 1))[0, :, 0].tolist() == expected
    assert ("Note" in capsys.readouterr().err) == noted


def test_a_profile_is_applied(tmp_path, capsys):
    image = Image.new("RGB", (6, 4), (0, 200, 0))
    image.save(tmp_path / "a.png", icc_profile=SWAPPED)
    np.testing.assert_allclose(first(tmp_path / "a.png")[0, 0], [200, 0, 0], atol=1)
    tiff(FINE, iccprofile=SWAPPED)(tmp_path / "a.tif")
    np.testing.assert_allclose(first(tmp_path / "a.tif"), FINE[..., [1, 0, 2]], atol=257)
    assert (first(tmp_path / "a.tif") % 257).any()
    image.save(tmp_path / "b.png", icc_profile=b"damaged")
    assert first(tmp_path / "b.png")[0, 0].tolist() == [0, 200, 0]
    assert "color profile" in capsys.readouterr().err


def test_video(tmp_path, needs):
    needs("ffmpeg")
    frames = np.stack([FINE, FINE[::-1], FINE // 2])
    path = tmp_path / "-a: b.mkv"
    options = "-v error -f rawvideo -pix_fmt rgb48be -s 6x4 -r 5 -i - -c:v ffv1 -pix_fmt gbrp16le"
    subprocess.run(
        ["ffmpeg", *options.split(), path], input=frames.astype(">u2").tobytes(), check=True
    )
    pictures, times = zip(*load_frames(path, (8, 4), "contain", 16), strict=True)
    np.testing.assert_array_equal(pictures, np.pad(frames, [(0, 0), (0, 0), (1, 1), (0, 0)]))
    assert times == (0.2,) * 3
    np.testing.assert_allclose(load_picture(path, (2, 4), "cover"), FINE[:, 2:4] >> 8, atol=2)
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match="ffmpeg cannot play it"):
        load_frames(path, (8, 4), "contain")


def test_video_without_ffmpeg_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "clip").write_bytes(b"\0\0\0\x20ftypisom")
    with pytest.raises(InputError, match="is a video, which needs ffmpeg"):
        load_picture(tmp_path / "clip", (8, 4))
