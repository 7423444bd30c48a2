"""Find the workflow and the example cases, in an installed package and in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def bundled(name: str) -> Path:
    """A top-level folder of the repository. A wheel carries a copy inside the package."""
    packaged = PACKAGE / "_bundled" / name
    return packaged if packaged.exists() else PACKAGE.parents[1] / name


def snakefile() -> str:
    """The path of the workflow, for Snakemake's `module` directive."""
    return str(bundled("workflow") / "Snakefile")
