"""Groups and the user's own words for layers, wherever a layer can be named."""

from itertools import product

import numpy as np
import pytest
from case_samples import SIMPLE, problems_of, simple, value

GROUPS = "group,entity\nwest,f1\nwest,c1\nplants,factory\nall,west\nall,plants"


def costs(case):
    return case.data.processing_cost.isel(period=0, product=0).to_series().to_dict()


def test_a_group_holds_entities_layers_and_other_groups():
    groups = simple(groups=GROUPS).groups
    assert groups == {"all": ("c1", "f1", "f2"), "plants": ("f1", "f2"), "west": ("c1", "f1")}


def test_an_entity_beats_its_groups_which_beat_its_layer():
    case = simple(groups=GROUPS, prices="entity,processing_cost\nc1,1\nwest,2\nfactory,3\n*,4")
    assert costs(case) == {"c1": 1, "f1": 2, "f2": 3, "c2": 4, "s": 4}


def test_groups_that_disagree_are_an_error_unless_the_entity_settles_it():
    prices = "entity,processing_cost\nwest,2\nplants,3"
    (problem,) = problems_of(simple, groups=GROUPS, prices=prices)
    assert "entity 'f1'" in problem.message
    assert "line 2 gives 2 and line 3 gives 3" in problem.message
    assert costs(simple(groups=GROUPS, prices=prices + "\nf1,5"))["f1"] == 5


@pytest.mark.parametrize("seed", range(4))
def test_overlapping_groups_match_as_a_plain_reading_does(seed):
    generator = np.random.default_rng(seed)
    sites, customers = ["f1", "f2"], ["c1", "c2"]
    members = {f"g{n}": set(generator.choice(sites + customers, 2)) for n in range(5)}

    def level(word, entity):
        layer = "factory" if entity in sites else "customer"
        matches = [word == "*", word == layer, entity in members.get(word, ()), word == entity]
        return matches.index(True) if any(matches) else None

    words = ["*", "factory", "customer", *members, *sites, *customers]
    rows = {tuple(generator.choice(words, 2)) for _ in range(30)}
    expected = {}
    for ends in product(sites, customers):
        levels = {tuple(map(level, row, ends)) for row in rows}
        expected[ends] = {pair for pair in levels if None not in pair}
    # A cost that rises with both levels agrees wherever one row is the most specific.
    rank = {word: 0 if word == "*" else 2 if word in members else 1 for word in words}
    rank |= dict.fromkeys(sites + customers, 3)
    tables = {
        "groups": "group,entity\n" + "\n".join(f"{g},{e}" for g in members for e in members[g]),
        "lanes": "origin,destination,distance\nfactory,customer,1",
        "freight": "origin,destination,unit_cost\n"
        + "\n".join(f"{a},{b},{1 + 10 * rank[a] + rank[b]}" for a, b in sorted(rows)),
    }
    best = [tuple(np.max([*levels, (0, 0)], axis=0)) for levels in expected.values()]
    if all(
        top in levels or not levels for top, levels in zip(best, expected.values(), strict=True)
    ):
        found = simple(**tables).data.unit_cost.to_numpy().ravel().tolist()
        assert found == [
            1 + 10 * a + b if levels else 0
            for (a, b), levels in zip(best, expected.values(), strict=True)
        ]
    else:
        assert all("neither is more specific" in p.message for p in problems_of(simple, **tables))


def test_groups_make_lanes_and_take_overrides():
    override = {
        "table": "prices",
        "column": "processing_cost",
        "where": {"entity": "west"},
        "set": 7,
    }
    lanes = "origin,destination,distance\ns,plants,1\nplants,west,2"
    case = simple([override], groups=GROUPS, lanes=lanes)
    ends = list(zip(case.data.origin.values, case.data.destination.values, strict=True))
    assert ends == [("f1", "c1"), ("f2", "c1"), ("f2", "f1"), ("s", "f1"), ("s", "f2")]
    assert costs(case) == {"c1": 7, "f1": 7, "f2": 0, "c2": 0, "s": 0}


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("f1,f2", "group", "an entity"),
        ("Factory,f2", "group", "a layer"),
        ("g,f3", "entity", "'f3'"),
    ],
)
def test_a_faulty_group_is_named(row, column, words):
    (problem,) = problems_of(simple, groups=f"group,entity\n{row}")
    assert (problem.file, problem.line, problem.column) == ("groups.csv", 2, column)
    assert words in problem.message


def test_other_words_for_layers_give_the_same_case():
    tables = {"splits": "entity,to_layer,share\nsupplier,factory,1"}
    change = {"table": "entities", "column": "fixed_cost", "where": {"layer": "factory"}, "set": 5}
    plain = simple([change], **tables)
    worded = {
        name: text.replace("factory", "Plant").replace("customer", "market")
        for name, text in (SIMPLE | tables).items()
    }
    case = simple([change | {"where": {"layer": "plant"}}], **worded)
    assert case.data.drop_vars("layer_word").identical(plain.data.drop_vars("layer_word"))
    assert case.layer_words == {"customer": "market", "factory": "plant", "supplier": "supplier"}


def test_an_entity_called_plant_is_not_the_layer():
    entities = SIMPLE["entities"].replace("f1,", "plant,")
    case = simple(entities=entities, prices="entity,processing_cost\nplant,3")
    assert (value(case, "processing_cost", entity="plant"), costs(case)["f2"]) == (3, 0)
    (problem,) = problems_of(simple, entities=entities, prices="entity,processing_cost\nPlant,3")
    assert "Did you mean 'plant'?" in problem.remedy
