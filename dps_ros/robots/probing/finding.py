"""The result of one check of a robot."""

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
        """Whether this finding forbids running an episode."""
        return self.verdict in ("missing", "mismatch")

    def __str__(self) -> str:
        return f"{self.verdict:<9}{self.subject}: {self.text}"
