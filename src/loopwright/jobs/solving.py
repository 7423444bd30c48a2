"""The jobs that build a model: export, solve, evaluate and information."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path

from loopwright import analysis
from loopwright.case import Case
from loopwright.config.keys import RunConfig
from loopwright.jobs.job import Job
from loopwright.jobs.resources import seconds_to_work
from loopwright.pipeline import steps
from loopwright.pipeline.watch import watched
from loopwright.plan import load_run, reserve_folder
from loopwright.solve.solution import Control
from loopwright.tree import Tree, load_tree


def export(job: Job) -> None:
    steps.export_run(_case(job), _tree(job), job.config, Path(job.output["first"]))


def solve(job: Job) -> None:
    folder = Path(job.output["summary"]).parent
    # Snakemake would delete the summary of an unfinished run from the run's own folder.
    unfinished = folder.parents[1] / "interrupted" / folder.name
    with reserve_folder(folder), _watched(job, _checkpoint(job, folder)) as control:
        run, _ = steps.solve_run(_case(job), _tree(job), _within_allocation(job), control)
        if not job.stop.is_set():
            run.save(folder)
            shutil.rmtree(unfinished, ignore_errors=True)
        elif run.has_plan:
            run.save(unfinished)
            job.say(f"The best plan so far is in {unfinished}.")
    job.say(analysis.diagnosis_text(run.diagnosis) if run.diagnosis else run.summary["status"])


def evaluate(job: Job) -> None:
    """The folder stays empty where the run has no design to try."""
    folder, run = Path(job.output["first"]), load_run(Path(job.input["summary"]).parent)
    folder.mkdir(parents=True, exist_ok=True)
    if run.has_plan:
        with _watched(job) as control:
            design, config = steps.chosen_design(run), _within_allocation(job)
            evaluation = steps.evaluate_run(_case(job), design, config, control)
        analysis.write_evaluation(folder, evaluation, overrides=config.overrides)
        job.say(analysis.evaluation_text(evaluation))


def information(job: Job) -> None:
    """The folder stays empty where the run has no plan to compare with."""
    folder, run = Path(job.output["first"]), load_run(Path(job.input["summary"]).parent)
    folder.mkdir(parents=True, exist_ok=True)
    if run.has_plan:
        with _watched(job) as control:
            config = _within_allocation(job)
            values = steps.value_information(_case(job), _tree(job), run, config, control)
        analysis.write_information(folder, values, overrides=config.overrides)


def _case(job: Job) -> Case:
    return steps.case_of(job.spec["case"], job.config)


def _tree(job: Job) -> Tree:
    return load_tree(Path(job.input["tree"]).parent)


def _watched(job: Job, checkpoint: Path | None = None) -> AbstractContextManager[Control]:
    return watched(job.started, job.stop, job.say, checkpoint=checkpoint)


def _checkpoint(job: Job, folder: Path) -> Path:
    """After a change to the code, a run is solved afresh and trusts no earlier bound."""
    checkpoint = steps.checkpoint_in(folder)
    written_by = checkpoint.with_name("checkpoint-code")
    if written_by.exists() and written_by.read_text() != job.spec["code"]:
        checkpoint.unlink(missing_ok=True)
    written_by.write_text(job.spec["code"])
    return checkpoint


def _within_allocation(job: Job) -> RunConfig:
    """The run's settings, held to the threads and the wall time that the job was given."""
    config = job.config
    solver, evaluation = (
        config.solver.model_copy(update={"threads": job.threads}),
        config.evaluation,
    )
    if job.wall_minutes is not None:
        most = seconds_to_work(job.wall_minutes)
        solver = solver.model_copy(update={"time_limit": min(solver.time_limit or most, most)})
        if evaluation.time_limit:
            evaluation = evaluation.model_copy(
                update={"time_limit": min(evaluation.time_limit, most)}
            )
    return config.model_copy(update={"solver": solver, "evaluation": evaluation})
