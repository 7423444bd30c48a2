"""Every rule runs this. Its `params.job` names the step."""

from loopwright.jobs.job import main

main(snakemake)  # noqa: F821
