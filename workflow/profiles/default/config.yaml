# Snakemake reads this without being asked; options on the command line win.
keep-going: true # one failed run does not stop the others
rerun-incomplete: true # a study that was killed goes on
scheduler: greedy # the default solves an integer program for each decision
