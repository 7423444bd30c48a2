"""The layers of a network and the factors that can be uncertain."""

FORWARD_LAYERS = ("supplier", "factory", "warehouse", "distribution_center")
REVERSE_LAYERS = (
    "collection_center",
    "repair_center",
    "dismantler",
    "decomposition_center",
    "disposal",
)
LAYERS = (*FORWARD_LAYERS, "customer", *REVERSE_LAYERS)

# The values of a case that each factor's events set.
RANDOM_VALUES = {
    "supply": ("supply_min", "supply_max"),
    "demand": ("demand", "demand_max"),
    "returns": ("rate",),
}
FACTORS = tuple(RANDOM_VALUES)
