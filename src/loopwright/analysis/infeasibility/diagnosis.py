"""Why a case is infeasible."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from loopwright.analysis.infeasibility.checks import failing_nodes
from loopwright.analysis.infeasibility.findings import Finding, named_histories
from loopwright.analysis.infeasibility.relaxation import Options, relax
from loopwright.analysis.infeasibility.search import conflict, failing_history
from loopwright.analysis.solving import Design, SharedSolver
from loopwright.case.case import Case
from loopwright.config.solver import SolverSettings
from loopwright.plan.files import FORMAT_VERSION
from loopwright.solve.solution import Control
from loopwright.tree import model_size
from loopwright.tree.tree import Tree

# Up to this many variables, the whole tree is relaxed at once.
SMALL_MODEL = 2_000
# How many failing outcomes the checks report; a sampled tree can have thousands.
MOST_PROOFS = 20


def quick_checks(case: Case, tree: Tree, design: Design | None = None) -> dict[str, Any] | None:
    """A diagnosis if arithmetic alone proves the tree infeasible. None proves nothing."""
    _, proofs = failing_nodes(case, tree, design)
    if not proofs:
        return None
    findings = {finding.message: finding for proof in proofs[:MOST_PROOFS] for finding in proof}
    scope = (
        "Each finding alone proves that there is no plan, even with every "
        f"{'site' if design is None else 'site of the design'} in use. Each amount is the least "
        "that is missing; other limits may bind once these are mended."
    )
    if len(proofs) > MOST_PROOFS:
        scope += f" {len(proofs) - MOST_PROOFS} more outcomes fail and are not listed."
    headline = f"{_subject(design)} {proofs[0][0].message}"
    return _diagnosis("check", headline, scope, list(findings.values()))


def diagnose(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    design: Design | None = None,
    control: Control | None = None,
) -> dict[str, Any]:
    """Explain a tree that the solver has proven infeasible."""
    if found := quick_checks(case, tree, design):
        return found
    solver = SharedSolver.of(settings, control)
    solver.control.on_message("Looking for the smallest change of limits that gives a plan.")
    part, covers, blame = tree, "the whole tree", ""
    if model_size(case, len(tree.nodes)) > SMALL_MODEL:
        alone = failing_history(case, tree, design, solver)
        horizon, positions = alone or conflict(case, tree, design, solver)
        case, part = horizon.case, horizon.only(positions)
        names = named_histories(part)
        if len(part.nodes) < len(tree.nodes):
            covers = f"{'this history' if alone else 'these histories together'}: {names}"
            blame = " Other histories and later periods may need more."

    relaxation = relax(case, part, design, solver)
    if relaxation is not None:
        first = [finding for finding in relaxation.findings if finding.option == 1]
        more = f" That is the largest of {len(first)} changes." if len(first) > 1 else ""
        headline = f"{_subject(design)} {first[0].message}{more}"
        scope = _scope(relaxation, covers, solver.settings.gap) + blame
        return _diagnosis("relaxation", headline, scope, relaxation.findings)
    if solver.spent:
        headline = f"{_subject(design)} The search for the reason was stopped."
        scope = f"There is no plan for {covers}. Allow more time to learn which limits bind."
        return _diagnosis("undecided", headline, scope)
    headline = f"{_subject(design)} No change of demand or of any limit was found that gives one."
    scope = f"The search covered {covers}. Look at the lanes, the splits and the initial stock."
    return _diagnosis("none", headline, scope)


def diagnosis_text(diagnosis: Mapping[str, Any], most: int = 10) -> str:
    """The diagnosis for a terminal, with at most so many findings of each option."""
    lines = [diagnosis["headline"]]
    findings = diagnosis["findings"]
    for option, group in groupby(findings if len(findings) > 1 else [], lambda one: one["option"]):
        messages = [f"  {finding['message']}" for finding in group]
        rest = [f"  ... and {len(messages) - most} more."] if len(messages) > most else []
        title = f"Option {option}:" if diagnosis["method"] == "relaxation" else "All findings:"
        lines += [title, *messages[:most], *rest]
    return "\n".join([*lines, diagnosis["scope"]])


def _scope(relaxation: Options, covers: str, gap: float) -> str:
    smallest = (
        f"the smallest total change (within {np.format_float_positional(100 * gap, 6, trim='-')}%)"
    )
    if not relaxation.proven:
        smallest = "the smallest total change found (a smaller may exist)"
    if len(relaxation.scopes) == 1:
        return f"This is {smallest} that gives a plan for {covers}."
    scopes = ", ".join(f"option {n} {scope}" for n, scope in enumerate(relaxation.scopes, start=1))
    return f"Each option is {smallest} that gives a plan for {covers}. They may change: {scopes}."


def _subject(design: Design | None) -> str:
    return (
        "The case has no feasible plan." if design is None else "The design has no feasible plan."
    )


def _diagnosis(
    method: str, headline: str, scope: str, findings: Sequence[Finding] = ()
) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "method": method,
        "headline": headline,
        "scope": scope,
        "findings": list(map(asdict, findings)),
    }
