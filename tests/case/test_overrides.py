import json

import numpy as np
import pytest
from case_samples import EVERY_TABLE, problems_of, simple, value
from cases import make_case
from pydantic import ValidationError

from loopwright.config.overrides import Override


def change(target, where=None, **action):
    table, column = target.split(".")
    return Override(table=table, column=column, where=where or {}, **action)


def changed(*overrides):
    return make_case(overrides, **EVERY_TABLE)


def test_one_entity_of_a_layer_wide_row_changes_and_its_maximum_follows():
    case = simple([change("demand.demand", {"entity": "c1"}, scale=1.5)])
    assert [value(case, "demand", entity=e) for e in ("c1", "c2")] == [15, 10]
    assert [value(case, "demand_max", entity=e) for e in ("c1", "c2")] == [15, 10]


def test_an_absent_table_can_be_set_and_overrides_apply_in_order():
    case = simple(
        [
            change("processing.processing_max", {"entity": "Factory"}, set=8),
            change("processing.processing_max", {"entity": ["f2", "s"]}, scale=2),
            change("carbon.co2_cap", set="1e3"),
        ]
    )
    assert [value(case, "processing_max", entity=e) for e in ("f1", "f2", "s")] == [8, 16, np.inf]
    assert value(case, "co2_cap") == 1000


def test_words_numbers_as_names_and_lanes():
    case = changed(
        change("entities.status", {"layer": "factory"}, set="Closed"),
        change("periods.discount_factor", {"period": 2030}, set=0.5),
        change("loads.load_max", {"mode": "rail"}, set=0),
        change("events.probability", {"factor": "demand"}, set=0.5),
        change("distributions.sd", {"factor": "demand"}, scale=2),
    )
    assert value(case, "status", entity="Zürich") == "closed"
    assert list(case.data.discount_factor.values) == [1, 0.5]
    assert not value(case, "served", mode="rail")
    assert value(case, "demand_probability") == 0.5
    assert list(case.distributions.sd.dropna()) == [0.3, 0.3]


def test_a_computed_distance_follows_its_detour():
    before = changed().data
    after = changed(change("lanes.detour", {"origin": "supplier"}, scale=2)).data
    assert (after.distance == before.distance * np.where(before.origin == "Port Nord", 2, 1)).all()


def test_a_vague_override_invents_no_split_and_no_loss():
    case = changed(change("splits.share", set=0.25), change("returns.rate", set=0.5))
    assert case.data.share.count() == changed().data.share.count()
    assert np.nanmax(case.data.share) == 0.25
    assert value(case, "rate", entity="NA") == 0.5
    tables = {name: text for name, text in EVERY_TABLE.items() if name != "returns"}
    case = make_case([change("returns.rate", set=0.5)], **tables)
    assert [value(case, "rate", entity=e) for e in ("NA", "Köln")] == [0.5, 1]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        (change("price.revenue", set=1), "Did you mean 'prices'?"),
        (change("prices.revenu", set=1), "Did you mean 'revenue'?"),
        (change("prices.revenue", {"mode": "truck"}, set=1), "not a key of prices"),
        (change("prices.revenue", {"entity": ["007", "Zurich"]}, set=1), "Did you mean 'Zürich'?"),
        (change("prices.revenue", {"entity": "warehouse"}, set=1), "matches nothing"),
        (change("demand.demand", {"entity": "factory"}, set=1), "matches nothing"),
        (change("lanes.distance", {"origin": "Tip"}, set=1), "matches nothing"),
        (change("splits.share", {"entity": "007"}, scale=2), "matches nothing"),
        (change("tree.probability", scale=1), "matches nothing"),
        (change("entities.status", scale=2), "cannot be scaled"),
        (change("demand.demand", set="many"), "not a number"),
        (change("demand.demand", set="inf"), "out of range"),
        (change("demand.demand", scale=-1), "After override 1"),
        (change("demand.demand", scale=2), "above its demand_max"),
        (change("splits.share", scale=1.5), "add up to 1.275"),
        (change("events.probability", {"event": "low"}, set=0.5), "add up to 1.2"),
    ],
)
def test_a_bad_override_is_refused(override, words):
    assert words in "\n".join(map(str, problems_of(changed, override)))


@pytest.mark.parametrize("action", [{}, {"set": 1, "scale": 1}, {"set": True}, {"sett": 1}])
def test_an_override_needs_exactly_one_action(action):
    with pytest.raises(ValidationError):
        change("demand.demand", **action)


def test_no_limit_survives_json():
    text = json.dumps(change("supply.supply_max", set=np.inf).model_dump(), allow_nan=False)
    assert value(simple([json.loads(text)]), "supply_max", entity="s") == np.inf
