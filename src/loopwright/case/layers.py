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
NO_RECIPES = ("supplier", "customer", "disposal")

LAYER_SYNONYMS = {
    "supplier": ("vendor", "source", "mine"),
    "factory": ("plant", "manufacturer", "producer"),
    "warehouse": ("central_warehouse",),
    "distribution_center": ("DC", "RDC", "depot", "distributor", "fulfillment_center"),
    "customer": ("client", "market", "retailer", "store"),
    "collection_center": ("collector", "collection_point", "return_center"),
    "repair_center": ("repairer", "refurbisher", "remanufacturer"),
    "dismantler": ("disassembler", "disassembly_center"),
    "decomposition_center": ("recycler", "recycling_center", "recycling_plant", "smelter"),
    "disposal": ("disposal_site", "landfill", "incinerator"),
}
# The layer that each accepted word stands for, the layers' own names first.
LAYER_OF_WORD = {layer: layer for layer in LAYERS} | {
    word: layer for layer, words in LAYER_SYNONYMS.items() for word in words
}

PRICES = (
    "purchase_cost",
    "processing_cost",
    "storage_cost",
    "revenue",
    "shortage_cost",
    "sale_price",
    "end_value",
)
# The values of a case that each factor's events set.
RANDOM_VALUES = {
    "supply": ("supply_min", "supply_max"),
    "demand": ("demand", "demand_max"),
    "returns": ("rate", "arisings"),
    "prices": PRICES,
    "availability": ("availability",),
}
FACTORS = tuple(RANDOM_VALUES)
# These take part in building a tree even when they are certain, and the others only when they are
# not. A change to that would change the nodes that a case and a seed give.
BASIC_FACTORS = FACTORS[:3]
