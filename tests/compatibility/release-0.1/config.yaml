name: kept
case: case
results: out
solver: {gap: 0, threads: 1, method: auto, time_limit: 600}
risk: {cvar_level: 0.5}
evaluation: {gap: 0.001, time_limit: 600, seed: 1}
overrides:
  - {table: modes, column: transport_cost, scale: 1}

runs:
  - name: full
    description: Every scenario
    information: true
    export: [mps, lp]
    solver: {best_designs: 2, scheduler: null}
  - name: mean
    tree: {expected: true}
  - name: safe
    tree: {keep: 1, safe: true, reduction: mix, norm: manhattan, scaling: true}
  - name: reduced
    tree: {reduce: 0.5, uncertain: [demand]}
    evaluation: {enabled: false}
  - name: sampled
    tables: {distributions: spread.csv}
    tree: {sample: true, branching: [3, 2], seed: 4}
    evaluation: {samples: 3}
  - name: held
    design: run/design.csv
    risk: {cvar_weight: 0.5}
    overrides:
      - {table: entities, column: fixed_cost, where: {entity: [Large]}, set: 60}

sweeps:
  - {name: demand, base: full, values: [0.5], scale: {table: demand, column: demand}}
  - name: price
    label: CO2 price
    base: full
    base_value: 0
    values: [2]
    set: [{table: carbon, column: co2_price, where: {period: spring}}]
    evaluation: {enabled: false}
  - {name: risk, base: full, values: [1], setting: risk.cvar_weight}
