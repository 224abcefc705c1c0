"""Tables as LaTeX floats, for `\\input` in a document that loads booktabs and nothing else."""

import re
import string
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from peis_cli.reporting.render.table import Math, Panel, TextTable

# What fits on an article's page in \footnotesize.
_PAGE_CHARACTERS = 84
_PAGE_ROWS = 44

_SIGNS = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': "''",
    "`": r"\`{}",
    # Braced, or a line break before them would take them for its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "→": r"$\rightarrow$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "²": "$^2$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?!OMICRON)([A-Z]+)")
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_KNOWN_TO_LATEX = "ßæÆøØœŒłŁ£€§°±\u2013\u2014\u2018\u2019“”…"


def _character(char: str) -> str:
    if char in _SIGNS:
        return _SIGNS[char]
    if " " <= char <= "~" or char in _KNOWN_TO_LATEX:
        return char
    parts = unicodedata.normalize("NFD", char)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    if "\u0391" <= char <= "\u03c9" and (greek := _GREEK.fullmatch(unicodedata.name(char, ""))):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" or (name := name.title()) in _CAPITALS:
            return f"$\\{name}$"
    return f"{{[U+{ord(char):04X}]}}"  # pdflatex has no glyph for it, and would stop


def escape(text: str) -> str:
    if isinstance(text, Math):
        return text.latex
    escaped = "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))
    return re.sub("-(?=-)", "-{}", escaped)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(escape, cells)) + r" \\"


def _stacked(header: Sequence[str]) -> list[Sequence[str]]:
    """The header in one row, or in two if any column has a title of several words."""

    def halves(title: str) -> tuple[str, str]:
        spaces = [i for i, char in enumerate(title) if char == " "]
        if not spaces or isinstance(title, Math):
            return "", title
        cut = min(spaces, key=lambda i: abs(2 * i - len(title)))
        return title[:cut], title[cut + 1 :]

    upper, lower = zip(("", header[0]), *map(halves, header[1:]), strict=True)
    return [upper, lower] if any(upper) else [lower]


def _column_groups(panels: Sequence[Panel]) -> list[list[int]]:
    """Split the columns into groups that each fit the page's width and repeat the first."""
    rows = [row for panel in panels for row in (*_stacked(panel.header), *panel.rows)]
    widths = [max(map(len, column)) + 2 for column in zip_longest(*rows, fillvalue="")]
    groups = [[0]]
    for i in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[j] for j in (*groups[-1], i)) > _PAGE_CHARACTERS:
            groups.append([0])
        groups[-1].append(i)
    return groups


def _columns(panel: Panel, group: list[int]) -> Panel:
    header, *rows = ([row[i] for i in group if i < len(row)] for row in (panel.header, *panel.rows))
    return Panel(header, rows, panel.heading)


def _pages(panels: Sequence[Panel]) -> Iterator[list[Panel]]:
    for group in _column_groups(panels):
        page: list[Panel] = []
        for panel in (_columns(each, group) for each in panels if len(each.header) > group[1]):
            if page and sum(len(each.rows) + 4 for each in (*page, panel)) > _PAGE_ROWS:
                yield page
                page = []
            page.append(panel)
        yield page


def _tabular(panels: Sequence[Panel]) -> Iterator[str]:
    columns = max(len(panel.header) for panel in panels)
    yield r"\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}l" + "r" * (columns - 1) + "@{}}"
    for i, panel in enumerate(panels):
        yield r"\addlinespace[1.5ex]" if i else r"\toprule"
        if panel.heading:
            yield rf" & \multicolumn{{{len(panel.header) - 1}}}{{c}}{{{escape(panel.heading)}}} \\"
        yield from map(_row, _stacked(panel.header))
        yield rf"\cmidrule{{2-{len(panel.header)}}}" if panel.heading else r"\midrule"
        yield from map(_row, panel.rows)
    yield from (r"\bottomrule", r"\end{tabular*}")


def as_latex(table: TextTable) -> str:
    """One float, or several if the table is too long for a page."""
    lines = [r"% Needs \usepackage{booktabs}."]
    for i, panels in enumerate(_pages(table.panels)):
        lines += [r"\begin{table}[!tbp]", r"\centering"]
        if i:
            lines.append(r"\addtocounter{table}{-1}")
        lines.append(rf"\caption{{{escape(table.title)}{' (continued)' if i else ''}}}")
        lines += [r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}", *_tabular(panels)]
        if table.notes:
            lines.append(r"\par\medskip\parbox{\linewidth}{%")
            lines += [*map(escape, table.notes), "}"]
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"
