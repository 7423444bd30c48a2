"""Start Snakemake on the packaged workflow, and stop it cleanly."""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from loopwright.io.bundled import bundled, snakefile
from loopwright.io.errors import InputError, Problem
from loopwright.jobs.hooks import default_config

ONLY_LOOKING = {"-n", "--dry-run", "--dryrun", "--summary", "-S", "--dag", "--rulegraph"}


def launch(folder: Path, options: list[str]) -> int:
    """Run the study in `folder`, and return Snakemake's exit code."""
    if not folder.is_dir():
        raise InputError(
            Problem("There is no such folder.", "`loopwright init` makes one.", str(folder))
        )
    if not default_config(folder) and not any(o.startswith("--config") for o in options):
        remedy = "Start a study with `loopwright init`, or name its config with --configfile."
        raise InputError(Problem("This folder has no config.yaml.", remedy, str(folder)))
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile()]
    command += ["--directory", str(folder.resolve()), *_with_packaged_profiles(options)]
    if ONLY_LOOKING & set(options):
        return _wait_for(command)
    with _sole_run(folder):
        return _wait_for(command)


def _with_packaged_profiles(options: list[str]) -> list[str]:
    """`--profile slurm` means ours, unless the user has a folder of that name here."""
    options = [
        part for o in options for part in (o.split("=", 1) if o.startswith("--profile=") else [o])
    ]
    for position, name in enumerate(options[1:], start=1):
        packaged = bundled("workflow") / "profiles" / name
        if options[position - 1] == "--profile" and not Path(name).exists() and packaged.is_dir():
            options[position] = str(packaged)
    return options


@contextmanager
def _sole_run(folder: Path) -> Iterator[None]:
    """Hold the folder, and clear the locks of an earlier run of ours that was killed."""
    private = folder / ".snakemake"
    private.mkdir(exist_ok=True)
    running = private / "loopwright-running"
    try:
        with FileLock(private / "loopwright.lock", timeout=0):
            if running.exists() and not _snakemake_works_in(folder):
                for lock in private.glob("locks/*.lock"):
                    lock.unlink()
            running.touch()
            yield
            if not any(private.glob("locks/*.lock")):
                running.unlink()
    except Timeout:
        message = "A study is already running in this folder."
        raise InputError(Problem(message, "Wait for it to end.", str(folder))) from None


def _snakemake_works_in(folder: Path) -> bool:
    """It outlives us if only this process was killed."""
    return any(
        process.info["cwd"] == str(folder.resolve())
        and any(Path(word).name == "snakemake" for word in (process.info["cmdline"] or [])[:3])
        for process in psutil.process_iter(["cwd", "cmdline"])
    )


def _wait_for(command: list[str]) -> int:
    # Started in the background, Snakemake would inherit our ignoring Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    snakemake = subprocess.Popen(command)

    def stop(number: int, frame: object) -> None:
        # On SIGTERM Snakemake would wait for its jobs to finish, and it tells them nothing.
        if number == signal.SIGINT and sys.stdin.isatty():
            return  # the terminal has told them all
        with suppress(psutil.NoSuchProcess):
            jobs = psutil.Process(snakemake.pid).children(recursive=True)
            snakemake.send_signal(signal.SIGINT)
            for job in jobs:
                with suppress(psutil.NoSuchProcess):
                    job.terminate()

    earlier = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        code = snakemake.wait()
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    return code if code >= 0 else 1
