"""The `settings` table of a case."""

from loopwright.case.reading.table import Table
from loopwright.case.schema import SCHEMAS
from loopwright.case.units import UNIT_SETTINGS
from loopwright.io.findings import Findings
from loopwright.io.names import EACH, fold, quoted, spellings, suggestion
from loopwright.io.numbers import COMMA, POINT
from loopwright.io.reader_settings import ReaderSettings

_MARKS = {"point": POINT, "dot": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}


def read_settings(table: Table, findings: Findings) -> ReaderSettings:
    values: dict[tuple[str, str], str] = {}
    tables = {**spellings(SCHEMAS), "": "", EACH: ""}
    for line, row in table.rows.iterrows():
        setting, given, target = row["setting"], row["value"], row["table"]
        scope = tables.get(fold(target).removesuffix(".csv"))
        value = _MARKS.get(given.casefold()) if setting == "decimal_mark" else _encoding(given)
        if not setting or not given or setting in UNIT_SETTINGS:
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
