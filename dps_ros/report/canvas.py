"""Empty figures in the project's style, and their way into PNG files."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.text import Text
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]

_WIDTH, _HEIGHT = 5.2, 3.4  # Of one panel, in inches like the margins.
_LEFT, _RIGHT, _BOTTOM, _TOP = 1.05, 0.25, 0.55, 0.35
_DPI = 140


def new_figure(rows: int = 1, columns: int = 1, height: float = _HEIGHT) -> tuple[Figure, Any]:
    """A figure that fits its margins to its texts, and its panels as a flat array."""
    figure = Figure(figsize=(_WIDTH * columns, height * rows), constrained_layout=True)
    return figure, _styled(figure.subplots(rows, columns, squeeze=False).ravel())


def stacked_panels(rows: int = 1, height: float = _HEIGHT) -> tuple[Figure, Any]:
    """Panels over one axis. Their margins are fixed, since fitting them is slow."""
    figure = Figure(figsize=(_WIDTH, whole := height * rows))
    margins = {"left": _LEFT / _WIDTH, "right": 1 - _RIGHT / _WIDTH}
    margins |= {"bottom": _BOTTOM / whole, "top": 1 - _TOP / whole}
    panels = figure.subplots(rows, sharex=True, squeeze=False, gridspec_kw=margins).ravel()
    for panel in panels:
        panel.ticklabel_format(scilimits=(-3, 5))  # Longer numbers would not fit.
    return figure, _styled(panels)


def _styled(panels: Any) -> Any:
    for panel in panels:
        panel.grid(alpha=0.25)
        for side in ("top", "right"):
            panel.spines[side].set_visible(False)
    return panels


def legend_entry(name: str) -> str:
    """A label that a legend shows. Matplotlib leaves out those that begin with an underscore."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + name


def pixels(figure: Figure) -> Pixels:
    """Draw the figure, with each text as it stands: dollar signs begin no formula."""
    for text in figure.findobj(Text):
        text.set_text(text.get_text().replace("$", r"\$"))
    figure.set_dpi(_DPI)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def as_png(picture: Pixels) -> bytes:
    """The bytes of its file."""
    content = io.BytesIO()
    imsave(content, picture, format="png", dpi=_DPI)
    return content.getvalue()
