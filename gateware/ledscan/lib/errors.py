"""What the user is told about a description: an error stops the work, and a caution does not."""

from dataclasses import dataclass

__all__ = ["Caution", "InputError", "Refusal", "ToolError"]


class InputError(ValueError):
    """Bad input. The message names the file, the key, the value and the remedy."""


class ToolError(RuntimeError):
    """An outside tool failed or could not start. The message is one line."""


@dataclass(frozen=True)
class Refusal:
    """Why one way to plan a design fails, and the key to blame. Another way may still do."""

    key: str
    problem: str

    def adding(self, sentence: str) -> "Refusal":
        return Refusal(self.key, f"{self.problem}. {sentence}")


@dataclass(frozen=True)
class Caution:
    """Something that can do damage or may not work, and the key to change, as ``chip.vcc_v``."""

    key: str
    message: str
