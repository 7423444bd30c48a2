"""The jobs that come before any solver: validate and tree."""

import json
from pathlib import Path

from loopwright.case import Case, describe, load_case
from loopwright.jobs.job import Job
from loopwright.tree import build_tree, model_size, save_tree, tree_fits, tree_size
from loopwright.tree.sample import DEFAULT_SAMPLES


def validate(job: Job) -> None:
    case = _case(job)
    warnings = [f"Warning: {warning}" for warning in case.warnings]
    for warning in warnings:
        job.say(warning)
    Path(job.output["first"]).write_text(
        "\n".join([describe(case), *warnings, ""]), encoding="utf-8"
    )


def tree(job: Job) -> None:
    case = _case(job)
    built = build_tree(case, job.config.tree)
    sampled = DEFAULT_SAMPLES, DEFAULT_SAMPLES * case.data.sizes["period"]
    scenarios, nodes = tree_size(case) if tree_fits(case) else sampled
    sizes = {
        "run": {
            "subtrees": int((built.stage == 0).sum()),
            "variables": model_size(case, len(built.nodes)),
        },
        "evaluation": {"subtrees": scenarios, "variables": model_size(case, nodes)},
        "safe": job.config.tree.safe,
    }
    Path(job.output["sizes"]).write_text(json.dumps(sizes, indent=2) + "\n", encoding="utf-8")
    save_tree(built, Path(job.output["tree"]).parent)


def _case(job: Job) -> Case:
    return load_case(job.spec["case"], job.config.overrides, tables=job.config.tables)
