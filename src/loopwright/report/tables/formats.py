"""Tables as CSV, Markdown and LaTeX. In each, a user's name is text and nothing else."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from loopwright.report import words
from loopwright.report.tables.table import Table

ROWS_ON_A_PAGE = 45
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}  # `\\` would take them as options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        words.NOTHING: "--",
    }
)


def as_csv(table: Table) -> str:
    """Full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    rows = [[column.key for column in table.columns], *table.rows]
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table) -> str:
    table = table.for_reading()

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    lines = [
        f"**{table.title}.** {markdown_text(table.caption)}",
        "",
        line(column.heading for column in table.columns),
        line("---:" if column.is_numeric else "---" for column in table.columns),
        *map(line, table.rows),
        "",
        *(f"{markdown_text(note)}\n" for note in table.notes),
        markdown_text(table.source),
    ]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def as_latex(table: Table) -> str:
    """A float that shrinks to the line's width, or a longtable if it would not fit on a page."""
    table = table.for_reading()

    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(_latex_text, cells)) + r" \\"

    alignment = "".join("r" if column.is_numeric else "l" for column in table.columns)
    text = _latex_text(" ".join([f"{table.title}.", table.caption, *table.notes, table.source]))
    caption = rf"\caption[{table.title}]{{{text}}}\label{{tab:{table.name}}}"
    head = [r"\toprule", line(column.heading for column in table.columns), r"\midrule"]
    body = [*map(line, table.rows), r"\bottomrule"]
    if len(table.rows) > ROWS_ON_A_PAGE:
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            r"{\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{longtable}}{{{alignment}}}",
            *[rf"{caption} \\", *head, r"\endfirsthead", *head, r"\endhead", *body],
            r"\end{longtable}}",
        ]
    else:
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table}\centering",
            caption,
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *[rf"\begin{{tabular}}{{{alignment}}}", *head, *body, r"\end{tabular}}"],
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"
