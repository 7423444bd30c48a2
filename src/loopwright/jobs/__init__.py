"""The Python side of the Snakemake workflow: what each job is given, and what it does."""
