"""The smallest changes to the limits that make a few histories feasible.

There are many ways out of most cases, and leaving a customer unserved is nearly always one of
them. So the user's own rules are tried first, then the network's limits, and demand last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from loopwright.analysis.infeasibility.changes import findings_of
from loopwright.analysis.infeasibility.findings import Finding
from loopwright.analysis.infeasibility.limits import (
    MARKET,
    NETWORK,
    RULES,
    BusinessRule,
    broken_by,
    rules_of,
)
from loopwright.analysis.solving import SharedSolver
from loopwright.case.case import Case
from loopwright.case.design import Design
from loopwright.io.names import listed
from loopwright.tree.tree import Tree

# Proving a relaxation smallest can take far longer than finding it, and tells the user little.
# The first option has a second, longer try, since a lesser one would take its place.
FIRST_SECONDS, ALTERNATIVE_SECONDS = (8, 40), 4
MOST_RULES = 4


@dataclass(frozen=True)
class Remedies:
    """Changes to the limits. Each option is enough by itself."""

    findings: tuple[Finding, ...]
    history: str  # the one history that all findings lie on, if their messages leave it out
    scopes: tuple[str, ...]  # what each option was free to change
    rivals: tuple[BusinessRule, ...]  # the first options, where each changes one rule alone
    proven: bool  # each is the smallest in its scope, within the gap


def find_remedies(
    case: Case, tree: Tree, design: Design | None, solver: SharedSolver, *, rules_only: bool = False
) -> Remedies | None:
    """None if no change of limits was found that helps."""
    search, rules = _RemedySearch(case, tree, design, solver), rules_of(case)
    rivals = search.try_rules(rules)
    options = search.options
    if not rules_only:
        search.try_limits("only the network's limits", NETWORK)
        if rules and not options:
            search.try_limits("any limit but demand", RULES + NETWORK)
        if options and case.data["load_min"].any():
            search.try_limits("only minimum loads", ("load_min",))
        search.try_limits("only demand", MARKET)
        if not options:
            search.try_limits("any limit", RULES + NETWORK + MARKET)
    if not options:
        return None
    findings, history = findings_of(case, tree, list(options.values()))
    proven = all(table.attrs["proven"] for table in options.values())
    return Remedies(findings, history, tuple(options), tuple(rivals), proven)


@dataclass
class _RemedySearch:
    case: Case
    tree: Tree
    design: Design | None
    solver: SharedSolver
    options: dict[str, pd.DataFrame] = field(default_factory=dict)

    def try_limits(self, scope: str, limits: Sequence[str]) -> None:
        """Add an option, unless an earlier one changes only such limits already."""
        known = any(option["limit"].isin(limits).all() for option in self.options.values())
        if not known and (found := self._relax(limits)) is not None:
            self.options[scope] = found

    def try_rules(self, rules: list[BusinessRule]) -> list[BusinessRule]:
        """Add the ways out by rules alone, and return the rules that are each enough.

        Rules that have given way are held again, which shows those that they conflict with.
        """
        enough: dict[BusinessRule, pd.DataFrame] = {}
        jointly, order = {}, rules
        while rules and len(self.options) < MOST_RULES:
            found = self._relax_rules(rules)
            if found is None or not (broken := broken_by(found, rules)):
                break
            # A total over rules adds sites to tonnes, so it may break two where one would do.
            alone = {
                rule: found if len(broken) == 1 else self._relax_rules([rule])
                for rule in broken[:MOST_RULES]
            }
            single = {rule: table for rule, table in alone.items() if table is not None}
            enough = dict(sorted((enough | single).items(), key=lambda one: order.index(one[0])))
            if not single:
                jointly[f"only {listed(map(str, broken), 6)}"] = found
            self.options = {f"only {rule}": table for rule, table in enough.items()} | jointly
            rules = [rule for rule in rules if rule not in (single or broken)]
        return list(enough)

    def _relax_rules(self, rules: list[BusinessRule]) -> pd.DataFrame | None:
        limits = dict.fromkeys(limit for rule in rules for limit in rule.limits)
        return self._relax(list(limits), [rule.name for rule in rules])

    def _relax(self, limits: Sequence[str], names: list[str] | None = None) -> pd.DataFrame | None:
        tries: Sequence[float] = [ALTERNATIVE_SECONDS] if self.options else FIRST_SECONDS
        if set(MARKET) < set(limits):  # the last resort
            tries = [FIRST_SECONDS[0], float("inf")]
        for seconds in tries:
            solver = self.solver.briefly(seconds, self.case, self.tree)
            found = solver.relax(self.case, self.tree, self.design, limits, names)
            if found is not None or not solver.spent:
                break
        return None if found is None or found.empty else found
