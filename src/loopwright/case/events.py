"""Each factor's events and their probabilities."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.axes import Axis, Vocabulary, sorted_names
from loopwright.case.draft import Draft
from loopwright.case.field import Field
from loopwright.case.layers import FACTORS
from loopwright.case.reading.table import Table
from loopwright.io.names import EACH, quoted

# What nodes.csv calls a factor at its mean; the second where an event has taken the first.
MEANS = frozenset({"expected", "expected (mean)"})
# Lets 0.333333 stand for a third.
PROBABILITY_TOLERANCE = 1e-5


def add_events(draft: Draft, tree: pd.DataFrame | None) -> pd.DataFrame | None:
    """Add each factor's axis and probabilities. Returns the tree with its events checked."""
    events = draft.tables["events"]
    for factor in FACTORS:
        listed = replace(events, rows=events.rows[events.rows["factor"] == factor])
        if len(listed.rows):
            field = _from_events(draft, factor, listed)
        elif tree is not None:
            field = _from_tree(draft, factor, tree)
        else:
            field = _certain(draft, factor)
        draft.axes[f"{factor}_event"] = field.axes[1]
        draft.fields[f"{factor}_probability"] = field
        if tree is not None:
            _check_tree_events(draft, factor, tree, can_average=len(listed.rows) > 0)
    return None if tree is None else tree.reset_index(drop=True)


def factor_axis(factor: str) -> Axis:
    return Axis.of(Vocabulary("factor", "", np.array([factor], dtype=object)), "factor")


def _event_axis(
    draft: Draft, factor: str, names: NDArray[np.object_], source: str = "events"
) -> Axis:
    table = draft.tables[source]
    unnamed = any((table.rows[key] == "").any() for key in table.schema.keys if key != "parent")
    complete = not (table.unreadable or draft.tables["tree"].unreadable or unnamed)
    labels = names if len(names) else np.array([""], dtype=object)
    vocabulary = Vocabulary(f"{factor} event", table.file, labels, complete=complete)
    return Axis.of(vocabulary, f"{factor}_event", "event")


def _field(draft: Draft, axis: Axis, values: NDArray[np.float64]) -> Field:
    axes, source = (draft.axes["period"], axis), np.zeros(values.shape, dtype=np.int32)
    return Field(draft.tables["events"], "probability", axes, values, source)


def _certain(draft: Draft, factor: str) -> Field:
    axis = _event_axis(draft, factor, sorted_names([]))
    return _field(draft, axis, np.ones((len(draft.axes["period"]), 1)))


def _from_events(draft: Draft, factor: str, table: Table) -> Field:
    axis = _event_axis(draft, factor, sorted_names(table.rows["event"]))
    field = draft.expand(table, factor_axis(factor), "period", axis).field("probability")
    field = replace(field, axes=field.axes[1:], values=field.values[0], source=field.source[0])
    totals = field.values.sum(axis=1)
    wrong = np.abs(totals - 1) > PROBABILITY_TOLERANCE
    rounded = ~wrong & (np.abs(totals - 1) > 1e-12)
    field.values[rounded] /= totals[rounded, np.newaxis]

    periods = draft.axes["period"]
    known = draft.tables["events"].rows["factor"].ne("").all() and not (
        table.rows["probability"].isna().any()
        or (table.rows["event"] == "").any()
        or not table.rows["period"].isin([*periods.labels, EACH]).all()
    )
    if known:
        first_alike = ~pd.DataFrame(field.source).duplicated().to_numpy()
        draft.findings.error_each(
            np.flatnonzero(wrong & first_alike).tolist(),
            lambda period: field.problem(
                (period, int(np.argmin(np.where(field.given, field.source, np.inf)[period]))),
                f"The probabilities of the {factor} events add up to {totals[period]:.9g} in "
                f"period {quoted(periods.labels[period])}.",
                "Make them add up to 1 in every period; a third can be written 1/3.",
            ),
        )
    return field


def _from_tree(draft: Draft, factor: str, tree: pd.DataFrame) -> Field:
    """Events that events.csv does not list get the probability that the tree gives them."""
    table, cells = draft.tables["tree"], tree[f"{factor}_event"]
    in_table = set(draft.tables[factor].rows["event"]) - {"", EACH}
    in_tree = set(cells) - {""}
    if not in_tree or (not in_table and in_tree <= MEANS):
        return _certain(draft, factor)
    # An event without rows is most likely misspelt if the table has events to spare.
    named_only = len(in_table) > 0 and EACH not in set(draft.tables[factor].rows["event"])
    strict = named_only and (factor == "demand" or bool(in_table - in_tree))
    names = sorted_names(list(in_table if strict else in_table | (in_tree - MEANS)))
    axis = _event_axis(draft, factor, names, "tree")
    axis = Axis.of(replace(axis.vocabulary, source=draft.tables[factor].file), axis.dim, "event")

    period = draft.axes["period"].vocabulary.index.get_indexer(pd.Index(tree["period"]))
    event = axis.vocabulary.index.get_indexer(pd.Index(cells))
    known = (period >= 0) & (event >= 0)
    values = np.zeros(draft.expand(Table.empty("events", table.file), "period", axis).shape)
    np.add.at(values, (period[known], event[known]), tree["probability"].to_numpy()[known])
    return _field(draft, axis, values)


def _check_tree_events(draft: Draft, factor: str, tree: pd.DataFrame, can_average: bool) -> None:
    column, table = f"{factor}_event", draft.tables["tree"]
    vocabulary = draft.axes[column].vocabulary
    if list(vocabulary.names) == [""]:
        tree[column] = ""
        return
    cells = tree[column]
    draft.findings.error_each(
        cells.index[cells == ""],
        lambda line: table.problem(
            line,
            column,
            f"This node names no {factor} event, though {factor} has events.",
            f"Give one, such as {quoted(vocabulary.names[0])}.",
        ),
    )

    def explain(word: str) -> tuple[str, str]:
        if word not in MEANS:
            return vocabulary.unknown(word)
        remedy = f"List them with their probabilities in {draft.tables['events'].file}."
        return f"{quoted(word)} stands for the mean of the {factor} events.", remedy

    allowed = [*vocabulary.names, "", *(MEANS if can_average else [])]
    if vocabulary.complete:
        draft.findings.error_each(
            cells.index[~cells.isin(allowed)],
            lambda line: table.problem(line, column, *explain(cells[line])),
        )
