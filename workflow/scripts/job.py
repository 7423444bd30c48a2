"""Every rule runs this. Its `params.job` names the step."""

import sys

from loopwright.jobs.job import main

sys.exit(main(snakemake))  # noqa: F821
