"""What the Snakemake rules need from Python. Only the jobs load a numerical library."""
