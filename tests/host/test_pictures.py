import numpy as np
import pytest
from PIL import Image

from ledscan import InputError
from ledscan_host.media.pictures import load_picture


def load(tmp_path, image, name="a.png", size=None, fit="contain", **options):
    image.save(tmp_path / name, **options)
    return load_picture(tmp_path / name, size or image.size, fit)


def paletted():
    image = Image.new("P", (2, 2), 1)
    image.putpalette([0, 0, 0, 10, 20, 30])
    return image


@pytest.mark.parametrize(
    ("image", "name", "options", "expected"),
    [
        (Image.new("L", (2, 2), 77), "a.png", {}, [77, 77, 77]),
        (Image.new("I;16", (2, 2), 0x4000), "a.png", {}, [64, 64, 64]),
        (Image.new("1", (2, 2), 1), "a.png", {}, [255, 255, 255]),
        (Image.new("RGBA", (2, 2), (200, 100, 0, 128)), "a.png", {}, [100, 50, 0]),
        (Image.new("LA", (2, 2), (200, 0)), "a.png", {}, [0, 0, 0]),
        (paletted(), "a.gif", {}, [10, 20, 30]),
        (paletted(), "a.png", {"transparency": 1}, [0, 0, 0]),
        (Image.new("CMYK", (2, 2), (0, 255, 255, 0)), "a.jpg", {}, [255, 0, 0]),
    ],
)
def test_modes(tmp_path, image, name, options, expected):
    assert load(tmp_path, image, name, **options)[0, 0].tolist() == expected


def test_exif_rotation(tmp_path):
    image = Image.new("RGB", (32, 16))
    image.paste("white", (0, 0, 16, 16))
    exif = Image.Exif()
    exif[0x0112] = 6
    picture = load(tmp_path, image, "a.jpg", size=(16, 32), exif=exif)
    assert picture[:14].min() > 240
    assert picture[18:].max() < 15


@pytest.mark.parametrize(
    ("fit", "rows"),
    [
        ("contain", [[0, 1, 2, 0], [0, 3, 4, 0]]),
        ("stretch", [[1, 1, 2, 2], [3, 3, 4, 4]]),
    ],
)
def test_fitting(tmp_path, fit, rows):
    image = Image.fromarray(np.array([[1, 2], [3, 4]], np.uint8))
    assert load(tmp_path, image, size=(4, 2), fit=fit)[..., 0].tolist() == rows


def test_cover_crops(tmp_path):
    image = Image.fromarray(np.array([[1, 2, 3, 4]], np.uint8))
    assert load(tmp_path, image, size=(2, 1), fit="cover")[..., 0].tolist() == [[2, 3]]


def test_bad_files(tmp_path):
    Image.effect_noise((64, 64), 50).save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:900])
    (tmp_path / "text.png").write_text("hello")
    (tmp_path / "bomb.ppm").write_bytes(b"P5 10000 10000 255 ")
    for name, message in {
        "cut.png": "is damaged",
        "text.png": "is not a picture",
        "none.png": "cannot be read",
        "bomb.ppm": "has over 80,000,000 pixels",
    }.items():
        with pytest.raises(InputError, match=f"{name}: {message}"):
            load_picture(tmp_path / name, (16, 16))
