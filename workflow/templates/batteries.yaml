# A study: a case and the runs to make on it. Paths start from this folder.
# `loopwright run` here writes results/default/report.html.
name: default
case: case
solver: {gap: 0.01, time_limit: 600}

runs:
  - name: planned
    description: Every site follows a schedule that is fixed today

# More to try; the config reference lists every key.
#  - name: adaptive-recyclers
#    overrides:
#      - {table: entities, column: timing, where: {entity: decomposition_center}, set: adaptive}
#    information: true
#  - name: outage
#    design: {run: planned}
#    overrides:
#      - {table: availability, column: availability, where: {entity: Plant Reno NV}, set: 0.5}
