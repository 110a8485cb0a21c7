"""Video files, which ffmpeg decodes."""

import re
import shutil
import subprocess
from collections.abc import Generator
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from ledscan.lib.errors import InputError

from .fitting import Fitting, Pixels, Size

__all__ = ["Video", "is_video"]

_SUFFIXES = ".3gp .avi .flv .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .ogv .ts .webm .wmv .y4m"
# The first bytes of MP4 and QuickTime (but not their still kinds), Matroska, and AVI.
_STARTS = re.compile(rb"(?s)....ftyp(?!avif|hei|mif1)|\x1a\x45\xdf\xa3|RIFF....AVI ")
_PROBE_S = 30
# A file whose frames come at uneven times may claim the rate of its clock.
_MAX_RATE_HZ, _USUAL_RATE_HZ = 240, 60


def is_video(path: Path, start: bytes) -> bool:
    """Whether a file's name or its first bytes are a video's."""
    return path.suffix.lower() in _SUFFIXES.split() or bool(_STARTS.match(start))


class Video:
    """A video's frames, fitted to a panel, each with its time in seconds.

    Making one checks that the file plays. Each iteration decodes it anew, a frame at a time.
    """

    def __init__(self, path: Path, size: Size, fit: str, bits: int) -> None:
        if not (ffmpeg := shutil.which("ffmpeg")):
            raise InputError(
                f"{path}: is a video, which needs ffmpeg, and that is not on the PATH; install it "
                "(apt install ffmpeg, or brew install ffmpeg), or use a GIF"
            )
        self._path, self._bits = path, bits
        # A name stays a file's name, and a playlist in disguise cannot reach the network.
        self._command = [ffmpeg, "-nostdin", "-v", "error", "-protocol_whitelist", "file"]
        self._command += ["-i", f"file:{path.absolute()}", "-map", "0:v:0"]
        source, self._rate_hz = self._probe()
        self._fitting = Fitting(source, size, fit)

    def _refuse(self, errors: bytes) -> InputError:
        lines = errors.decode(errors="replace").strip().splitlines() or ["it has no frame"]
        reason = re.sub(r"^\[.*?\] ", "", lines[0])
        return InputError(f"{self._path}: ffmpeg cannot play it ({reason}); save it again as MP4")

    def _probe(self) -> tuple[Size, Fraction]:
        """The size at which it shows and its frame rate, from the header of one decoded frame."""
        options = ["-frames:v", "1", "-pix_fmt", "gray", "-f", "yuv4mpegpipe", "-"]
        try:
            result = subprocess.run(
                [*self._command, *options], capture_output=True, timeout=_PROBE_S
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise self._refuse(str(error).encode()) from None
        header = rb"YUV4MPEG2 W(\d+) H(\d+) F(\d+):(\d+) I. A(\d+):(\d+).*\nFRAME"
        if not (found := re.match(header, result.stdout)):
            raise self._refuse(result.stderr)
        width, height, frames, seconds, wide, high = map(int, found.groups())
        rate = Fraction(frames, seconds or 1)
        if wide and high:
            width = max(round(width * wide / high), 1)
        return (width, height), rate if 0 < rate <= _MAX_RATE_HZ else Fraction(_USUAL_RATE_HZ)

    def __iter__(self) -> Generator[tuple[Pixels, float], None, None]:
        fitting, depth = self._fitting, self._bits // 8
        width, height = fitting.size
        across, down = np.divide(fitting.part, fitting.source)
        method = "neighbor" if fitting.enlarges else "lanczos"
        filters = (
            f"fps={self._rate_hz}:eof_action=pass,"
            f"crop='max(iw*{across},1)':'max(ih*{down},1)':exact=1,"
            f"scale={width}:{height}:flags={method}+accurate_rnd+full_chroma_int"
        )
        options = ["-vf", filters, "-pix_fmt", "rgb24" if depth == 1 else "rgb48be"]
        command, count = [*self._command, *options, "-f", "rawvideo", "-"], width * height * 3
        with (
            TemporaryFile() as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process,
        ):
            assert process.stdout
            try:
                played = False
                while len(data := process.stdout.read(count * depth)) == count * depth:
                    pixels = np.frombuffer(data, f">u{depth}").astype(f"u{depth}")
                    yield fitting.pad(pixels.reshape(height, width, 3)), float(1 / self._rate_hz)
                    played = True
                if process.wait() or not played:
                    errors.seek(0)
                    raise self._refuse(errors.read(4096))
            finally:
                process.kill()
