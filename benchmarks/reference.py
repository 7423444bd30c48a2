"""Solve an MPS file with one call to HiGHS or SCIP, on one thread.

As a command it writes summary.json and progress.csv, named as in a run folder.
"""

import argparse
import csv
import json
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

NO_VALUE = 1e19  # both solvers report a missing cost or bound as a number past this


@dataclass
class Outcome:
    status: str = ""
    objective: float | None = None
    bound: float | None = None
    progress: list[tuple[float, float | None, float | None]] = field(default_factory=list)
    started: float = field(default_factory=time.monotonic)

    def note(self, objective: float, bound: float) -> None:
        now = [value if abs(value) < NO_VALUE else None for value in (objective, bound)]
        if now != [self.objective, self.bound]:
            self.objective, self.bound = now
            self.progress.append((time.monotonic() - self.started, self.objective, self.bound))


def solve_with_highs(path: Path, gap: float, time_limit: float) -> Outcome:
    import highspy

    outcome, highs = Outcome(), highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "time_limit": time_limit}
    answers = [highs.setOptionValue(name, value) for name, value in options.items()]
    if highspy.HighsStatus.kError in (*answers, highs.readModel(str(path))):
        raise RuntimeError(f"HiGHS refused {path} or an option")
    for event in (highs.cbMipInterrupt, highs.cbMipImprovingSolution):
        event.subscribe(
            lambda e: outcome.note(e.data_out.mip_primal_bound, e.data_out.mip_dual_bound)
        )
    highs.run()
    info = highs.getInfo()
    has_plan = info.primal_solution_status == highspy.kSolutionStatusFeasible
    outcome.note(info.objective_function_value if has_plan else NO_VALUE, info.mip_dual_bound)
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    outcome.status = {"time limit reached": "time_limit"}.get(status, status)
    return outcome


def solve_with_scip(
    path: Path, gap: float, time_limit: float, parameters: dict[str, Any] | None = None
) -> Outcome:
    import pyscipopt

    outcome, scip = Outcome(), pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/gap": gap, "limits/time": time_limit, **(parameters or {})})

    def note(*_: object) -> None:
        outcome.note(scip.getPrimalbound(), scip.getDualbound())

    events = pyscipopt.SCIP_EVENTTYPE
    scip.attachEventHandlerCallback(note, [events.BESTSOLFOUND, events.DUALBOUNDIMPROVED])
    scip.optimize()
    note()
    status = scip.getStatus()
    outcome.status = {"gaplimit": "optimal", "timelimit": "time_limit"}.get(status, status)
    return outcome


def _gap(objective: float | None, bound: float | None) -> float | None:
    return (objective - bound) / abs(objective) if objective and bound is not None else None


def main() -> None:
    solvers = {"highs": solve_with_highs, "scip": solve_with_scip}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("model", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--time-limit", type=float, required=True)
    given = parser.parse_args()
    outcome = solvers[given.solver](given.model, given.gap, given.time_limit)

    given.out.mkdir(parents=True, exist_ok=True)
    with (given.out / "progress.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["seconds", "objective", "bound", "gap"])
        writer.writerows((*point, _gap(*point[1:])) for point in outcome.progress)
    summary = {"status": outcome.status, "objective": outcome.objective, "bound": outcome.bound}
    summary["gap"] = _gap(outcome.objective, outcome.bound)
    (given.out / "summary.json").write_text(json.dumps(summary), encoding="utf-8")


if __name__ == "__main__":
    main()
