"""The HTML that every report has. Each text passes through `escape`."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from dps_ros import __version__
from dps_ros.report.canvas import Pixels, as_png

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
       max-width: 68rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem; line-height: 1.3 }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #d8dee4 }
.note { color: #57626e }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
img { width: 100% }
.scroll, pre { overflow-x: auto }
table { border-collapse: collapse; overflow-wrap: normal }
th, td { padding: .25rem .9rem .25rem 0; text-align: left; border-bottom: 1px solid #e6eaee }
pre { background: #f4f6f8; padding: .8rem; font-size: .85rem }
"""


def page(title: str, body: Iterable[str]) -> str:
    """A whole HTML document that opens offline. `body` is HTML that is escaped already."""
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}: dps_ros report</title><style>{_STYLE}</style></head><body>",
            *body,
            note(f"Written by dps_ros {__version__}."),
            "</body></html>\n",
        ]
    )


def note(text: str) -> str:
    """A paragraph in grey."""
    return f'<p class="note">{escape(text)}</p>'


def picture(pixels: Pixels, alt: str) -> str:
    """An image that is part of the page."""
    data = base64.b64encode(as_png(pixels)).decode()
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{data}">'


def table(rows: Sequence[Sequence[object]]) -> str:
    """An HTML table whose first row is the header. A cell is cut at 500 characters."""
    lines = (
        "".join(f"<{tag}>{escape(str(cell)[:500])}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
    )
    return (
        f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    )
