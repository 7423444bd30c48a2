"""Applying overrides to expanded values, so that they also reach wildcards and defaults."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopwright.case.axes import UNKNOWN, Key, along
from loopwright.case.field import Field
from loopwright.case.layers import FACTORS, LAYERS
from loopwright.case.network import in_layers
from loopwright.case.schema import SCHEMAS, Number, Text
from loopwright.case.wildcards import example_cells
from loopwright.config.overrides import Override
from loopwright.io.errors import InputError, Problem
from loopwright.io.findings import Findings
from loopwright.io.names import EACH, fold, quoted, spellings, suggestion, tidy
from loopwright.io.numbers import plain_number

_TABLES = [name for name, schema in SCHEMAS.items() if schema.values and name != "settings"]
_WORDS = {"factor": FACTORS, "to_layer": LAYERS}


@dataclass
class _Change:
    """An override in the schema's spelling, and what it has met so far."""

    number: int
    override: Override
    table: str
    column: str
    where: dict[str, list[str]]
    value: float | str | None
    unseen: dict[tuple[str, str], set[str]]
    matched: bool = False


class Overrides:
    """The overrides of one run. They are applied in order, as each field is expanded."""

    def __init__(self, overrides: Iterable[Override], findings: Findings) -> None:
        self.findings = findings
        self.changes: list[_Change] = []
        for number, override in enumerate(overrides, start=1):
            try:
                self.changes.append(_understand(number, override))
            except InputError as error:
                findings.error(_problem(number, override, str(error)))

    def apply(self, field: Field, applies: NDArray[np.bool_]) -> None:
        """Change a field in place, and check the new values."""
        for change in self.changes:
            if (change.table, change.column) != (field.table.name, field.column):
                continue
            cells = applies & _matching(change, field) & _meant(change, field)
            if change.override.scale is None:
                field.values[cells] = change.value
            else:
                cells &= ~np.isnan(field.values)
                scale = change.override.scale
                field.values[cells] = field.values[cells] * scale if scale else 0.0
            field.source[cells] = -change.number
            change.matched |= bool(cells.any())
        self._check_range(field)

    def report_unmatched(self) -> None:
        for change in self.changes:
            for (key, name), known in change.unseen.items():
                message = f"No {key} is called {quoted(name)}, so it matches nothing."
                remedy = suggestion(name, sorted(known))
                self.findings.error(_problem(change.number, change.override, message, remedy))
            if not change.matched and not change.unseen:
                message = f"It matches nothing: no {change.column} applies to these keys."
                remedy = "Check `where`; a value that is not given can be set, but not scaled."
                self.findings.error(_problem(change.number, change.override, message, remedy))

    def _check_range(self, field: Field) -> None:
        spec = field.table.schema.values[field.column]
        if isinstance(spec, Number) and self.changes:
            self.findings.error_each(
                example_cells((field.source < 0) & ~spec.allows(field.values), field.source),
                lambda cell: field.problem(
                    cell,
                    f"{field.values[cell]:.12g} is out of range for {field.place(cell)}.",
                    spec.remedy,
                ),
            )


def _problem(number: int, override: Override, message: str, remedy: str = "") -> Problem:
    return Problem(message, remedy, file=f"override {number} ({override})")


def _word(kind: str, word: str, known: Iterable[str]) -> str:
    options = spellings(known)
    if fold(word) not in options:
        remedy = suggestion(word, options.values())
        raise InputError(Problem(f"{quoted(word)} is not {kind}.", remedy))
    return options[fold(word)]


def _understand(number: int, override: Override) -> _Change:
    table = _word("a table with values", override.table.removesuffix(".csv"), _TABLES)
    schema = SCHEMAS[table]
    changeable = [
        column
        for column, spec in schema.values.items()
        if isinstance(spec, Number) or column in ("status", "distribution")
    ]
    column = _word(f"a value of {table} that can be changed", override.column, changeable)
    keys = [*schema.keys, *(["layer"] if table == "entities" else [])]
    where = {}
    for given, names in override.where.items():
        key = _word(f"a key of {table}", given, keys)
        words = [tidy(name) for name in ([names] if isinstance(names, str) else names)]
        if key in _WORDS and EACH not in words:
            words = [_word(f"a {key}", word, _WORDS[key]) for word in words]
        where[key] = words
    unseen: dict[tuple[str, str], set[str]] = {
        (key, name): set() for key, names in where.items() for name in names if name != EACH
    }
    value = _new_value(override, schema.values[column])
    return _Change(number, override, table, column, where, value, unseen)


def _new_value(override: Override, spec: Text | Number) -> float | str | None:
    if isinstance(spec, Text):
        if override.set is None:
            raise InputError(Problem("A word cannot be scaled.", "Use `set`."))
        return _word(f"a {override.column}", str(override.set), spec.choices)
    if not isinstance(override.set, str):
        return override.set
    value = plain_number(override.set)
    if value is None:
        raise InputError(Problem(f"{quoted(override.set)} is not a number.", spec.remedy))
    return value


def _matching(change: _Change, field: Field) -> NDArray[np.bool_]:
    cells = np.ones(field.values.shape, dtype=bool)
    for position, axis in enumerate(field.axes):
        for key in axis.keys:
            labels = _matching_labels(change, key.column, key)
            if key.column == "entity":
                labels &= _matching_labels(change, "layer", key)
            cells &= along(labels, position, cells.ndim)
    return cells


def _matching_labels(change: _Change, column: str, key: Key) -> NDArray[np.bool_]:
    names = change.where.get(column, [EACH])
    labels = np.zeros(len(key.positions), dtype=bool)
    vocabulary = key.vocabulary
    for name, level, code in zip(names, *vocabulary.look_up(names), strict=True):
        if level != UNKNOWN:
            labels |= key.codes(level) == code
            change.unseen.pop((column, name), None)
        elif (column, name) in change.unseen:
            layers = () if vocabulary.layers is None else LAYERS
            change.unseen[column, name].update(filter(None, vocabulary.names), layers)
    return labels


def _meant(change: _Change, field: Field) -> NDArray[np.bool_] | bool:
    """Keep a vague override from inventing a split everywhere, or a loss at every reverse site."""
    if change.table == "splits" and not {"entity", "to_layer"} <= change.where.keys():
        return field.given
    if change.table == "returns" and "entity" not in change.where:
        customers = in_layers(field.axes[2].vocabulary, "customer")
        return field.given | customers[:, np.newaxis]
    return True
