"""What a check of the robot has found."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One line of `dps check`."""

    verdict: Literal["ok", "note", "missing", "mismatch"]
    subject: str
    text: str

    @property
    def blocks(self) -> bool:
        """Whether no episode may be run."""
        return self.verdict in ("missing", "mismatch")

    def __str__(self) -> str:
        return f"{self.verdict:<9}{self.subject}: {self.text}"
