"""A plan: its verification, its figures and its files."""

from loopwright.config.run_files import RUN_FILES
from loopwright.io.folder import attach_file
from loopwright.plan.dataset import load_plan
from loopwright.plan.design import design_of
from loopwright.plan.design_files import read_design
from loopwright.plan.recheck import Recheck, recheck_run
from loopwright.plan.run import Run, build_run, load_run, reserve_folder
from loopwright.plan.verifier import VerificationError, verify_plan

__all__ = [
    "RUN_FILES",
    "Recheck",
    "Run",
    "VerificationError",
    "attach_file",
    "build_run",
    "design_of",
    "load_plan",
    "load_run",
    "read_design",
    "recheck_run",
    "reserve_folder",
    "verify_plan",
]
