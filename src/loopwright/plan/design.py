"""The design of a solution, and whether a design fits a case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from loopwright.case.case import Case
from loopwright.case.design import CLOSED, FREE, Design
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import listed, quoted, suggestion
from loopwright.plan.solution import Solution
from loopwright.tree.tree import Tree


@dataclass(frozen=True)
class DesignOrigin:
    """The file that a design came from, and the line of each entity or entity and period."""

    file: str = ""
    lines: Mapping[object, int] = field(default_factory=dict)

    def problem(
        self, message: str, remedy: str, column: str, entity: str, period: str = ""
    ) -> Problem:
        line = self.lines.get((entity, period), self.lines.get(entity))
        return Problem(message, remedy, self.file, line, column if line else "")


NOWHERE = DesignOrigin()


def design_of(solution: Solution, case: Case, tree: Tree) -> Design:
    """What the solution decides before any event."""
    if solution.plan is None:
        raise ValueError("This solution has no plan, so it has no design.")
    plan, entities = solution.plan, case.data.get_index("entity")
    firsts = tree.nodes.drop_duplicates("period")
    chosen = plan["size"].sel(node=firsts["node"].to_numpy(), entity=entities)
    sizes = chosen.transpose("node", "entity").to_numpy().astype(int)
    names = case.data["size_name"].to_numpy()
    listed_sizes = {
        (entities[entity], firsts["period"].iloc[period]): str(names[entity, sizes[period, entity]])
        for period, entity in np.argwhere(sizes >= 0)
    }
    return scheduled_design(case, listed_sizes)


def scheduled_design(case: Case, sizes: Mapping[tuple[str, str], str | None]) -> Design:
    """The design in which the sites have these sizes by period, and are otherwise closed.

    An adaptive site is held in the first period alone, since its later moves answer events.
    """
    periods = list(case.data.get_index("period"))
    used: dict[str, bool] = {}
    schedule: dict[tuple[str, str], str | None] = {}
    for name, layer, timing, status in _entities(case, "layer", "timing", "status"):
        held = [] if layer == "customer" else periods[:1] if timing == "adaptive" else periods
        own = {(name, period): sizes.get((name, period)) for period in held}
        opens = any(size is not None for size in own.values())
        used[name] = layer == "customer" or opens or (timing == "adaptive" and status != "closed")
        schedule |= own
    return Design(used, schedule)


def open_sites(case: Case, design: Design) -> list[str]:
    """The sites that the design uses, or that it lets open later."""
    site = case.data["layer"].to_numpy() != "customer"
    return list(case.data.get_index("entity")[site & design.is_used(case)])


def whole_design(case: Case, design: Design, origin: DesignOrigin = NOWHERE) -> Design:
    """Check a design against the case, and add the entities whose status settles them."""
    status = case.data["status"].to_series().to_dict()
    problems = [*use_problems(status, design.used, origin), *_name_problems(case, design, origin)]
    if problems:
        raise InputError(problems)
    used = {name: bool(design.used.get(name, state == "open")) for name, state in status.items()}
    whole = Design(used, design.schedule)
    if problems := list(_timing_problems(case, whole, origin)):
        raise InputError(problems)
    return whole


def use_problems(
    status: Mapping, used: Mapping[str, bool], origin: DesignOrigin
) -> Iterator[Problem]:
    for name, is_used in used.items():
        if name not in status:
            yield unknown("entity", name, list(status), origin, name)
        elif status[name] == ("closed" if is_used else "open"):
            message = f"{name} is always {status[name]} in this case, but not in the design."
            remedy = "Change the design, or the status in entities.csv."
            yield origin.problem(message, remedy, "open", name)
    if missing := [name for name in status if status[name] == "candidate" and name not in used]:
        message = f"The design does not say whether to open {listed(missing)}."
        remedy = "Give each candidate site a 1 or a 0, or list the open sites alone."
        yield Problem(message, remedy, origin.file)


def unknown(column: str, name: str, known: list[str], origin: DesignOrigin, *row: str) -> Problem:
    message = f"The case has no {column} {quoted(name)}."
    return origin.problem(message, suggestion(name, known), column, *row)


def size_names(case: Case) -> dict[str, list[str]]:
    rows = _entities(case, "size_name", "has_size")
    return {name: [str(size) for size in sizes[has]] for name, sizes, has in rows}


def _name_problems(case: Case, design: Design, origin: DesignOrigin) -> Iterator[Problem]:
    periods, sizes = list(case.data.get_index("period")), size_names(case)
    for (name, period), size in design.schedule.items():
        if name not in sizes:
            yield unknown("entity", name, list(sizes), origin, name, period)
        elif period not in periods:
            yield unknown("period", period, periods, origin, name, period)
        elif size is not None and size not in sizes[name]:
            fault = f"has no size {quoted(size)}" if size else f"needs a size in {period}"
            remedy = suggestion(size, sizes[name]) if any(sizes[name]) else "Leave the size blank."
            yield origin.problem(f"{name} {fault}.", remedy, "size", name, period)


def _timing_problems(case: Case, design: Design, origin: DesignOrigin) -> Iterator[Problem]:
    periods, held = case.data.get_index("period"), design.held_sizes(case)
    before = np.vstack([case.data["existing"].to_numpy(), held[:-1]])
    known = held != FREE
    first = held[known.argmax(axis=0), np.arange(held.shape[1])]
    too_soon = np.arange(len(periods))[:, None] < case.data["earliest"].to_numpy()
    faults = {
        "is always open in this case, but closed in {}. Change the design, or the status": (
            (held == CLOSED) & (case.data["status"].to_numpy() == "open")
        ),
        "has one size for all periods, but the design changes it in {}. Change the design, "
        "or make its timing planned": (
            known & (held != first) & (case.data["timing"].to_numpy() == "start")
        ),
        "opens or grows in {}, which is too soon. Change the design, or its earliest": (
            too_soon & (before != FREE) & (held > before)
        ),
    }
    for text, wrong in faults.items():
        fault, remedy = text.split(". ")
        for entity in np.flatnonzero(wrong.any(axis=0)):
            name, period = case.data.get_index("entity")[entity], periods[wrong[:, entity].argmax()]
            message = f"{name} {fault.format(period)}."
            yield origin.problem(message, f"{remedy} in entities.csv.", "period", name, period)


def _entities(case: Case, *columns: str) -> Iterator[tuple]:
    values = (case.data[column].to_numpy() for column in columns)
    return zip(case.data.get_index("entity"), *values, strict=True)
