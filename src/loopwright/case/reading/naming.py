"""The kinds of name in a case, and one spelling for a name that cells show in several ways."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from loopwright.case.layers import LAYER_OF_WORD
from loopwright.case.schema import SCHEMAS, Text
from loopwright.io.names import fold, spellings
from loopwright.io.sheets import BrokenCell, Cell, Columns, Formatted, shown, stored

# The columns that bring names into being, each table before those that cite its names.
DEFINITIONS = {
    "periods": "period",
    "products": "product",
    "entities": "entity",
    "groups": "group",
    "events": "event",
    "modes": "mode",
    "recipes": "recipe",
    "sizes": "size",
    "tree": "node",
    "site_limits": "limit",
    "flow_limits": "limit",
}
_KINDS = {
    **dict.fromkeys(("origin", "destination", "group"), "entity"),
    "returns_as": "product",
    "earliest": "period",
    "after": "event",
    "existing": "size",
    "parent": "node",
}
_LAYERS = spellings(LAYER_OF_WORD)
# By kind, the name of each value that its format shows otherwise.
Renamed = dict[str, dict[str, str]]


def kind_of(column: str) -> str:
    return "event" if column.endswith("_event") else _KINDS.get(column, column)


def in_defining_order(tables: Iterable[str]) -> list[str]:
    rank = {table: at for at, table in enumerate(DEFINITIONS)}
    return sorted(tables, key=lambda table: rank.get(table, len(rank)))


class Names:
    """Names by kind, as cells show them and as they store them."""

    def __init__(self) -> None:
        self._texts: dict[str, set[str]] = defaultdict(set)

    def add(self, column: str, cells: Iterable[Cell]) -> None:
        for cell in set(cells) - {"", "*"}:
            self.of(column).update((shown(cell), stored(cell)))

    def of(self, column: str) -> set[str]:
        return self._texts[kind_of(column)]

    def has(self, column: str, cell: Cell) -> bool:
        """Whether the cell is a name, or a layer, that the column could hold."""
        known, text = self.of(column), stored(cell)
        if text in known or shown(cell) in known:
            return True
        if column == "age":
            return text.isdigit()
        return kind_of(column) in ("entity", "to_layer") and fold(text) in _LAYERS


def spell_names(tables: Mapping[str, Columns]) -> tuple[dict[str, Columns], Renamed]:
    """The tables with every name as text.

    A name is what its cell shows where it is defined. Other cells mean it if they show the same,
    or store the same.
    """
    places = [
        (table, column)
        for table in in_defining_order(tables)
        for column in tables[table].cells
        if isinstance(SCHEMAS[table].columns[column], Text)
    ]
    names: dict[str, set[str]] = defaultdict(set)
    by_value: dict[str, dict[str, str]] = defaultdict(dict)
    cells = {table: dict(columns.cells) for table, columns in tables.items()}
    for table, column in sorted(places, key=lambda place: DEFINITIONS.get(place[0]) != place[1]):
        kind, spec = kind_of(column), SCHEMAS[table].columns[column]
        distinct = list(dict.fromkeys(cells[table][column]))
        texts = _shown_apart(distinct)
        for cell in distinct:
            text, earlier = texts[cell], by_value[kind].get(stored(cell))
            # Days and months swap places between formats, so a date goes by its value first.
            is_date = isinstance(cell, Formatted) and isinstance(cell.value, str)
            if earlier is not None and not (isinstance(spec, Text) and spec.unique):
                text = earlier if is_date or shown(cell) not in names[kind] else shown(cell)
            texts[cell] = cell if isinstance(cell, BrokenCell) else text
            names[kind].add(text)
            by_value[kind].setdefault(stored(cell), text)
        cells[table][column] = [texts[cell] for cell in cells[table][column]]
    renamed = {
        kind: {value: name for value, name in pairs.items() if value not in names[kind]}
        for kind, pairs in by_value.items()
    }
    return {table: replace(tables[table], cells=cells[table]) for table in tables}, renamed


def _shown_apart(cells: list[Cell]) -> dict[Cell, str]:
    """What the cells show, unless their format hides what tells two of them apart."""
    values = defaultdict(set)
    for cell in cells:
        if isinstance(cell, Formatted):
            values[cell.shown].add(cell.value)
    hidden = any(len(each) > 1 for each in values.values())
    return {cell: stored(cell) if hidden else shown(cell) for cell in cells}
