"""The `settings` table, which settles what the files themselves leave open."""

from dataclasses import dataclass, field

from loopwright.case.findings import Findings
from loopwright.case.numbers import COMMA, POINT
from loopwright.case.schema import SCHEMAS
from loopwright.case.table import Table
from loopwright.io.names import EACH, fold, quoted, spellings, suggestion

_MARKS = {"point": POINT, "dot": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}


@dataclass(frozen=True)
class ReaderSettings:
    """Values by setting and table; the table is "" for the whole case."""

    file: str = "settings.csv"
    values: dict[tuple[str, str], str] = field(default_factory=dict)

    def get(self, setting: str, table: str) -> str:
        return self.values.get((setting, table)) or self.values.get((setting, ""), "")

    def advice(self, setting: str, value: str, table: str = "") -> str:
        header, row = "setting,value", f"{setting},{value}"
        if table:
            header, row = f"{header},table", f"{row},{table}"
        return f"In {self.file}, under the header `{header}`, add the row `{row}`"


def read_settings(table: Table, findings: Findings) -> ReaderSettings:
    values: dict[tuple[str, str], str] = {}
    tables = {**spellings(SCHEMAS), "": "", EACH: ""}
    for line, row in table.rows.iterrows():
        setting, given, target = row["setting"], row["value"], row["table"]
        scope = tables.get(fold(target).removesuffix(".csv"))
        value = _MARKS.get(given.casefold()) if setting == "decimal_mark" else _encoding(given)
        if not setting or not given:
            continue
        if scope is None:
            fault = "table", f"{quoted(target)} is not a table.", suggestion(target, SCHEMAS)
        elif value is None:
            examples = "point or comma" if setting == "decimal_mark" else "one such as cp1252"
            fault = "value", f"{quoted(given)} is not a known {setting}.", f"Give {examples}."
        elif values.setdefault((setting, scope), value) != value:
            fault = "value", f"{setting} has another value above.", "Keep one of the two rows."
        else:
            continue
        findings.error(table.problem(line, *fault))
    return ReaderSettings(table.file, values)


def _encoding(name: str) -> str | None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return name
