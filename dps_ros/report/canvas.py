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
"""An RGBA image, of shape (height, width, 4)."""

_PANEL_WIDTH = 5.2
"""The width of one panel (in)."""
_PANEL_HEIGHT = 3.4
"""The default height of one panel (in)."""
_MARGINS = {"left": 1.05, "right": 0.25, "bottom": 0.55, "top": 0.35}
"""The fixed margins around stacked panels (in)."""
_DPI = 140


def new_figure(
    rows: int = 1, columns: int = 1, height: float = _PANEL_HEIGHT
) -> tuple[Figure, Any]:
    """A figure that fits its margins to its texts, and its panels as a flat array."""
    figure = Figure(figsize=(_PANEL_WIDTH * columns, height * rows), constrained_layout=True)
    return figure, _styled(figure.subplots(rows, columns, squeeze=False).ravel())


def stacked_panels(rows: int = 1, height: float = _PANEL_HEIGHT) -> tuple[Figure, Any]:
    """A figure, and its panels over one x axis. The margins are fixed, since fitting is slow."""
    total_height = height * rows
    figure = Figure(figsize=(_PANEL_WIDTH, total_height))
    margins = {
        "left": _MARGINS["left"] / _PANEL_WIDTH,
        "right": 1 - _MARGINS["right"] / _PANEL_WIDTH,
        "bottom": _MARGINS["bottom"] / total_height,
        "top": 1 - _MARGINS["top"] / total_height,
    }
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
    return "\N{ZERO WIDTH SPACE}" + name if name.startswith("_") else name


def pixels(figure: Figure) -> Pixels:
    """Draw the figure, with each text as it stands: dollar signs begin no formula."""
    for text in figure.findobj(Text):
        text.set_text(text.get_text().replace("$", r"\$"))
    figure.set_dpi(_DPI)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def as_png(picture: Pixels) -> bytes:
    """A picture as the bytes of a PNG file."""
    content = io.BytesIO()
    imsave(content, picture, format="png", dpi=_DPI)
    return content.getvalue()
