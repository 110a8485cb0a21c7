"""Where the user sits: the terminal and the page show each question, and either may answer it."""

import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from ledscan.lib.errors import InputError

from ..page.server import Mode, Page
from . import dialog
from .interview import Check, Interview

__all__ = ["Desk"]

_LONGEST_LINE = 1024


class Desk:
    """Puts an interview's questions. Close it when done.

    ``tell`` prints a line in the terminal. Without a ``title`` there is no page.
    """

    def __init__(self, interview: Interview, tell: Callable[[str], object], title: str | None):
        self._interview, self._tell = interview, tell
        # Each answer, or None at the end of standard input, and its page's version if it has one.
        self._answers: queue.SimpleQueue[tuple[str | None, int | None]] = queue.SimpleQueue()
        self.page = None
        if title:
            self.page = Page(title, lambda text, version: self._answers.put((text, version)))
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            # Reading would otherwise stop a job that the shell runs in the background.
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        threading.Thread(target=self._read_lines, daemon=True).start()

    def close(self) -> None:
        if self.page:
            self.page.close()

    def ask(self, refresh: Callable[[], object], every_s: float) -> None:
        """Put the present question until it has an answer, and call ``refresh`` while waiting."""
        interview = self._interview
        for line in dialog.sketch(interview):
            self._tell(line)
        self._tell(
            f"{interview.answers + 1}. {dialog.question(interview)} {dialog.hint(interview)}"
        )
        self._publish()
        while True:
            try:
                text, version = self._answers.get(timeout=every_s)
            except queue.Empty:
                refresh()
                continue
            if text is None and not self.page:
                raise InputError(
                    f"standard input ended after {interview.answers} answers, before the wiring "
                    "was confirmed; nothing was written"
                )
            # A second click must not answer a question that the user has not seen yet.
            if text is None or (self.page and version not in (None, self.page.version)):
                continue
            try:
                dialog.take_answer(interview, text)
                return
            except dialog.AnswerError as error:
                self._tell(str(error))
                self._publish(note=str(error))

    def conclude(self, text: str, note: str) -> None:
        if self.page:
            picture, answers = dialog.picture(self._interview), self._interview.answers
            self.page.show("done", picture, text, note=note, answers=answers)

    def _publish(self, note: str = "") -> None:
        interview = self._interview
        mode: Mode = "mono-led" if interview.colors == 1 else "led"
        if isinstance(interview.question, Check):
            mode = "check"
        if self.page:
            picture, text = dialog.picture(interview), dialog.question(interview)
            self.page.show(mode, picture, text, note=note, answers=interview.answers)

    def _read_lines(self) -> None:
        # A thread that waits in `sys.stdin` holds its lock, which Python needs in order to exit.
        pending = b""
        with suppress(OSError, ValueError):
            while sys.stdin and (data := os.read(sys.stdin.fileno(), _LONGEST_LINE)):
                *lines, pending = (pending[:_LONGEST_LINE] + data).split(b"\n")
                for line in lines:
                    self._answers.put((line.decode(errors="replace"), None))
        if pending:
            self._answers.put((pending.decode(errors="replace"), None))
        self._answers.put((None, None))
