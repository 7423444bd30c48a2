"""The limits on sites and on flows. Each row is one limit, on the total over what it matches."""

import numpy as np

from loopwright.case.expansion.draft import Draft
from loopwright.case.expansion.expansion import check_references, check_size

_AXES = {"origin": "entity", "destination": "entity"}


def add_limits(draft: Draft) -> None:
    _add_rows(draft, "site_limit")
    _add_rows(draft, "flow_limit")
    draft.values("site_limit_entity")[:, draft.is_in("customer")] = False


def _add_rows(draft: Draft, dim: str) -> None:
    table = draft.tables[f"{dim}s"]
    lines = table.rows.index.to_numpy(dtype=int)
    typed = zip(table.rows["limit"], lines, strict=True)
    names = np.array([name or f"{table.name} line {line}" for name, line in typed], dtype=object)
    fields = draft.row_fields(table, dim, table.rows.assign(limit=names), table.schema.values)
    draft.fields |= fields
    (limits,) = next(iter(fields.values())).axes
    draft.add_axis(limits, np.arange(len(lines)))
    draft.derived |= {f"{dim}_name": ((dim,), names), f"{dim}_line": ((dim,), lines)}

    for column in list(table.schema.keys)[1:]:
        axis, cells = draft.axes[_AXES.get(column, column)], table.rows[column]
        check_size(table, (limits, axis), draft.findings)
        levels, _ = axis.vocabulary.look_up(cells)
        check_references(table, column, axis.vocabulary, levels, draft.findings)
        matches = np.zeros((len(limits), len(axis)), dtype=bool)
        pairs = axis.vocabulary.covered(cells)
        matches[pairs["cell"], pairs["name"]] = True
        draft.derived[f"{dim}_{column}"] = (dim, axis.dim), matches
