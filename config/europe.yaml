# Battery take-back in Europe: uncertain returns, the price of caution, and the price of CO2.
# The case is illustrative. The return events, the CO2 of processing and the swept values are assumed.
name: europe
case: resources/europe
# Runs side by side use the cores better than one run on several.
solver: {gap: 0.0015, threads: 1}

# Returns become a third factor, with the same mean as in the case, whose files stay as they are.
tables:
  events: config/europe/events.csv
  returns: config/europe/returns.csv

# In kg per tonne. CO2 changes no decision until it has a cap or a price.
overrides:
  - {table: processing, column: processing_co2, where: {entity: Factory Lille}, set: 150}
  - {table: processing, column: processing_co2, where: {entity: Factory Zaragoza}, set: 300}
  - {table: processing, column: processing_co2, where: {entity: Factory Debrecen}, set: 500}
  - {table: processing, column: processing_co2, where: {entity: Factory Wrocław}, set: 900}
  - {table: processing, column: processing_co2, where: {entity: disposal}, set: 400}

runs:
  - name: full
    description: Supply, demand and returns are uncertain
    risk: {cvar_level: 0.9}
  - name: mean-returns
    description: Designed as if returns were sure to be at their mean
    tree: {uncertain: [supply, demand]}
  - name: reduced
    description: 12 typical scenarios, as the base of the carbon sweeps
    # Without scaling, returns would count for little beside supply.
    tree: {keep: 12, scaling: true}

sweeps:
  # Risk lies in the rare scenarios that a reduction drops, so this sweep takes the full tree.
  - name: risk
    base: full
    label: Weight of the worst 10% of scenarios
    setting: risk.cvar_weight
    values: [0.2, 0.5, 0.95]
  - name: price
    base: reduced
    label: CO2 price, euros per kg
    set: {table: carbon, column: co2_price}
    base_value: 0
    values: [0.1, 0.5, 2]
    evaluation: {enabled: false}
  - name: cap
    base: reduced
    label: CO2 cap, kg per period
    set: {table: carbon, column: co2_cap}
    values: [36000000, 30000000, 26000000]
    evaluation: {enabled: false}
