# Every result of Zeballos et al. (2014), at the paper's gap. docs/explanation/paper.md compares them.
name: paper
case: resources/zeballos2014
# With many runs, one thread each keeps every core busy.
solver: {gap: 0.0001, threads: 1}
evaluation: {gap: 0.001}

runs:
  # Tables 3 and 4
  - {name: expected, description: Expected values, tree: {expected: true}}
  - {name: rp-1, description: The most central scenario, tree: {reduce: 1}}
  - {name: rp-0.6, tree: {reduce: 0.6}}
  - {name: rp-0.4, tree: {reduce: 0.4}}
  - {name: rp-0.2, description: The paper's reference run, tree: {reduce: 0.2}}
  - {name: rp-0.14, tree: {reduce: 0.14}}
  - {name: full, description: All 81 scenarios (rp 0), solver: {threads: null}}
  # Tables 5 and 6
  - {name: demand-only, description: Supply at its mean, tree: {uncertain: [demand]}}
  - {name: supply-only, description: Demand at its mean, tree: {uncertain: [supply]}}

# The sweeps compare costs on the reduced tree, as the paper does. Their designs are not tried on
# the full tree; the base run shows that such a design can fail there.
sweeps:
  # Table 7 and Figures 4 to 8
  - name: alpha
    label: Share of deliveries returned (α)
    base: rp-0.2
    evaluation: {enabled: false}
    base_value: 0.7
    values: [0.4, 1]
    set: {table: returns, column: rate, where: {entity: customer}}
  - name: beta
    label: Share of collected goods sent to repair (β)
    base: rp-0.2
    evaluation: {enabled: false}
    base_value: 0.4
    values: [0.2, 0.6, 0.8]
    set: {table: splits, column: share, where: {entity: collection_center, to_layer: repair_center}}
  - name: chi
    label: Share of repaired goods sent to warehouses (χ)
    base: rp-0.2
    evaluation: {enabled: false}
    base_value: 0.7
    values: [0.5, 0.9]
    set: {table: splits, column: share, where: {entity: repair_center, to_layer: warehouse}}
  - name: delta
    label: Share of dismantled Prcy sent to decomposition (δ)
    base: rp-0.2
    evaluation: {enabled: false}
    base_value: 0.7
    values: [0.4, 1]
    set:
      table: splits
      column: share
      where: {entity: dismantler, to_layer: decomposition_center, product: Prcy}
  - name: epsilon
    label: Share of decomposed goods sent to suppliers (ε)
    base: rp-0.2
    evaluation: {enabled: false}
    base_value: 0.7
    values: [0.3, 0.5, 0.9]
    set: {table: splits, column: share, where: {entity: decomposition_center, to_layer: supplier}}
  # Figures 9 and 10
  - name: emission-cost
    label: Factor on the emission cost
    base: rp-0.2
    evaluation: {enabled: false}
    values: [0.4, 1.6]
    scale: {table: modes, column: emission_cost}
  - name: revenue
    label: Factor on the unit revenue
    base: rp-0.2
    evaluation: {enabled: false}
    values: [0.4, 1.6]
    scale: {table: prices, column: revenue}
