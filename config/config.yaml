# The default study: the paper's case on three trees, each to a proven 0.1%.
# README.md in this folder explains every key.
name: default
case: resources/zeballos2014
solver: {gap: 0.001}

runs:
  - name: expected
    description: Every random value at its mean
    tree: {expected: true}
  - name: rp-0.2
    description: The tree reduced to a relative distance of 0.2
    tree: {reduce: 0.2}
  - name: full
    description: Every scenario
