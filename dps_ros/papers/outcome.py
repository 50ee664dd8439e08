"""What an experiment gives: our figures beside the paper's, and a plot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.figure import Figure


class Row(NamedTuple):
    """One claim of a paper, beside our measurement."""

    subject: str
    paper: str
    ours: str
    reproduced: bool | None = None
    """Whether the claim holds; None where the interval does not decide it."""
    interval: str = ""


@dataclass(frozen=True)
class Outcome:
    """A paper's table and its picture."""

    method: str
    """How our figures were measured."""
    rows: list[Row]
    figure: Figure

    def to_markdown(self) -> str:
        """The table, as text."""
        verdicts = {True: "yes", False: "**no**", None: "undecided"}
        rows = [(*row[:3], row.interval, verdicts[row.reproduced]) for row in self.rows]
        header = ("", "Paper", "Ours", "95 % interval", "Reproduced")
        return f"{self.method}\n\n{markdown(header, rows)}"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in Markdown."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in cells)
