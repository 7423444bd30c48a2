# Battery take-back in Europe: uncertain returns, the price of caution, and the price of CO2.
# The case is illustrative. The return events in config/europe/ and the swept values are assumed.
name: europe
case: resources/europe
solver: {gap: 0.01}
evaluation: {samples: 20, gap: 0.02}

# Returns become a third factor, with the same mean as in the case, whose files stay as they are.
tables:
  events: config/europe/events.csv
  returns: config/europe/returns.csv

runs:
  - name: uncertain-returns
    description: Supply, demand and returns are uncertain; 6 of 324 scenarios are kept
    # Without scaling, rates near 1 would count for nothing beside thousands of tonnes.
    tree: {keep: 6, scaling: true}
    risk: {cvar_level: 0.8}
  - name: mean-returns
    description: The same with returns at their mean
    tree: {keep: 6, scaling: true, uncertain: [supply, demand]}

sweeps:
  - name: risk
    base: uncertain-returns
    label: Weight of the worst 20% of scenarios
    setting: risk.cvar_weight
    values: [0.5, 0.9]
    evaluation: {enabled: false}
  - name: carbon
    base: uncertain-returns
    label: CO2 price, euros per kg
    set: {table: carbon, column: co2_price}
    base_value: 0
    values: [0.5, 2, 8]
    evaluation: {enabled: false}
