"""Tables and figures as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from peis_cli.reporting.render.table import Math, TextTable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem; line-height: 1.25 }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .6rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; border-block: 2px solid;
        font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; white-space: nowrap }
th:first-child { text-align: left; padding-left: 0 }
th[scope=row] { font-weight: normal }
th[scope=col] { border-bottom: 1px solid; padding-top: .7rem }
tr:hover td, tr:hover th[scope=row] { background: #f1f4f8 }
.note, figcaption { font-size: .875rem; color: #4a4a4a }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem }
figure { margin: 2.2rem 0 }
img { width: 100%; height: auto }
"""


class Picture(NamedTuple):
    png: bytes
    caption: str


class Caution(str):
    """A paragraph that the reader must not miss."""


Part = TextTable | Picture | str


def _name(text: str) -> str:
    """The terminal keeps to ASCII, which a page need not."""
    return escape(text.replace("-> inf", "→ ∞") if isinstance(text, Math) else text)


def _grid(table: TextTable) -> Iterator[str]:
    yield '<div class="scroll"><table>'
    for panel in table.panels:
        header = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in panel.titled_header)
        yield f"<tbody><tr>{header}</tr>"
        for name, *cells in panel.rows:
            values = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
            yield f'<tr><th scope="row">{_name(name)}</th>{values}</tr>'
        yield "</tbody>"
    yield "</table></div>"


def _table(table: TextTable) -> Iterator[str]:
    yield f"<h2>{escape(table.title)}</h2>"
    yield from _grid(table)
    if table.notes:
        yield f'<p class="note">{"<br>".join(map(escape, table.notes))}</p>'


def _part(part: Part) -> str:
    if isinstance(part, TextTable):
        return "\n".join(_table(part))
    if isinstance(part, Picture):
        source, caption = b64encode(part.png).decode(), escape(part.caption)
        return (
            f'<figure><img src="data:image/png;base64,{source}" alt="{caption}">\n'
            f"<figcaption>{caption}</figcaption></figure>"
        )
    opening = '<p class="warning">' if isinstance(part, Caution) else "<p>"
    return f"{opening}{escape(part)}</p>"


def as_fragment(table: TextTable) -> str:
    """The table for a notebook, whose own style it takes. Each note is a line."""
    grid = "\n".join(_grid(table)).replace('scope="row"', 'scope="row" style="text-align: left"')
    notes = (f"<b>{escape(n)}</b>" if isinstance(n, Caution) else escape(n) for n in table.notes)
    title, small = escape(table.title), "<br>".join(notes)
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    parts = f"<p><b>{title}</b></p>\n{grid}\n<p><small>{small}</small></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{parts}</div>'


def as_page(title: str, parts: Sequence[Part]) -> str:
    """The parts in order, under the title. Text is a paragraph."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(title)}</h1>",
        *map(_part, parts),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
