"""Telling a column of the user's own, which is ignored, from a slip, which is an error."""

import re
from difflib import SequenceMatcher

from loopwright.case.reading.layout import Layout
from loopwright.case.reading.naming import Names
from loopwright.case.schema import SCHEMAS, Number, Text
from loopwright.io.findings import Findings
from loopwright.io.names import EACH, closest, fold, listed, quoted, spellings
from loopwright.io.numbers import is_number
from loopwright.io.sheets import Cell, shown

_NOTE = re.compile(r"(note|remark|comment|description)s?(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*")
# Ignoring one of these keys would make each row hold for all of its names.
_KEYS = ("product", "period", "event", "mode")
_OTHER_WORDS = {
    "longitude": "lng",
    "distance": "km kms mi miles mileage length",
    "period": "year month quarter week",
    "product": "sku item material commodity",
    "event": "scenario",
    "origin": "from",
    "destination": "to",
    "weight": "kg mass",
    "purchase_cost": "price",
    "processing_max": "capacity",
    "load_max": "capacity",
    "co2": "emissions carbon",
}


def sort_out_columns(layout: Layout, spare: list[str], names: Names, findings: Findings) -> None:
    """Judge each header that is not one of the table's. `spare` are the columns that it lacks."""
    columns, read = spellings(SCHEMAS[layout.table].columns), layout.read_positions
    own, slips = [], []
    for at, word in enumerate(map(shown, layout.header)):
        if not word or at in read or fold(word) in columns or _NOTE.match(word):
            continue
        remedy = _home(layout.table, word)
        # What the header lacks is looked for more loosely than what it has.
        meant = None if remedy else _meant(layout, word, set(layout.at(at)) - {""}, spare, names)
        if meant:
            # Read on as if it were mended, to find the mistakes below it too.
            layout.positions[meant] = at
            spare.remove(meant)
        elif not remedy:
            meant = next((name for name in columns.values() if _is_slip(word, name, 0.9)), None)
        if meant or remedy:
            slips.append((word, remedy or f"Did you mean {quoted(meant)}?"))
        else:
            own.append(word)
    line, keep = layout.header_line, "If it is your own, start its header with note."
    findings.error_each(
        slips,
        lambda slip: layout.problem(
            line,
            f"{quoted(slip[0])} is not a column of {layout.table}.",
            f"{slip[1]} {keep}",
            quoted(slip[0])[1:-1],
        ),
    )
    if own:
        subject = "is not a column" if len(own) == 1 else "are not columns"
        message = f"{listed(map(quoted, own), 30)} {subject} of {layout.table}: ignored."
        remedy = (
            f"The columns are {listed(columns.values(), 20)}. "
            "A header that starts with note is ignored without this warning."
        )
        findings.warn(layout.problem(line, message, remedy, quoted(own[0])[1:-1]))


def _home(table: str, word: str) -> str:
    """Where a column belongs that another table has."""
    word, columns = _UNIT.sub("", word), SCHEMAS[table].columns
    plain = fold(word)
    if plain in spellings(columns) or any(
        plain in _OTHER_WORDS.get(c, "").split() for c in columns
    ):
        return ""
    if plain == "product" and table in ("modes", "lanes", "loads"):
        return "Costs and limits by product on a lane belong in freight.csv."
    for name, schema in SCHEMAS.items():
        values = () if name in ("settings", "distributions", "tree") else schema.values
        for value in (value for value in values if value not in (*columns, *_KEYS, "entity")):
            if plain == fold(value) or (len(plain) > 8 and _is_slip(word, value, 0.93)):
                return f"It belongs in the table {name}."
    if plain in _KEYS:
        return f"The values of this table cannot differ by {plain}."
    return ""


def _meant(
    layout: Layout, word: str, cells: set[Cell], spare: list[str], names: Names
) -> str | None:
    """The missing column that a header stands for, by its spelling or by what is under it."""
    columns, bare = SCHEMAS[layout.table].columns, _UNIT.sub("", word).strip()
    numeric = 2 * sum(map(is_number, cells)) >= len(cells)

    def fits(name: str) -> bool:
        spec = columns[name]
        if _is_slip(bare, name, 0.75 if len(name) >= 8 else 0.8):
            return True
        is_synonym = fold(bare) in _OTHER_WORDS.get(name, "").split()
        if isinstance(spec, Number):
            return numeric and (is_synonym or _shares_words(bare, name))
        return is_synonym or _holds(name, spec, bare, cells, names)

    def likeness(name: str) -> float:
        return SequenceMatcher(None, fold(bare[:200]), fold(name)).ratio()

    required = [name for name in spare if columns[name].required]
    return max(filter(fits, spare), key=likeness, default=None) or closest(bare, required)


def _is_slip(word: str, name: str, cutoff: float) -> bool:
    typed, right = (fold(text[:200]).replace("0", "o") for text in (word, name))
    if sorted(typed) == sorted(right):
        return True
    # `height` is another word than `weight`.
    if len(typed) == len(right) < 8 and typed[1:] == right[1:]:
        return False
    return SequenceMatcher(None, typed, right).ratio() >= cutoff


def _shares_words(word: str, name: str) -> bool:
    """As `lat`, `cost`, `maximum storage` and `fixed cost in EUR` do with their columns."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word[:200])
    typed, right = re.findall(r"[^\W_]+", spaced.casefold()), name.split("_")

    def among(words: list[str], others: list[str]) -> bool:
        return all(
            any(min(len(a), len(b)) > 2 and (a.startswith(b) or b.startswith(a)) for b in others)
            for a in words
        )

    return bool(typed) and (among(typed, right) or among(right, typed))


def _holds(name: str, spec: Text, word: str, cells: set[Cell], names: Names) -> bool:
    """Whether the cells are those that the column would hold. Small numbers could be anything."""
    choices = spellings(spec.choices)
    if choices:
        is_yes_no = "yes" in choices and not _shares_words(word, name)
        return bool(cells) and not is_yes_no and all(fold(shown(c)) in choices for c in cells)
    cells = cells - {EACH}
    telling = any(len(shown(cell)) > 2 or not is_number(cell) for cell in cells)
    is_key = spec.wildcard or _shares_words(word, name)
    return is_key and telling and all(names.has(name, cell) for cell in cells)
