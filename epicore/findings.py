"""What an analysis has to tell its reader, in plain sentences."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A warning: `text` says what was found, and `advice` what to do about it."""

    kind: str
    text: str
    advice: str = ""
    dates: tuple[str, ...] = ()  # If it concerns only some dates of the data.

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()
