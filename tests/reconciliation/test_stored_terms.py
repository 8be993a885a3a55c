"""The quick reader of stored terms gives the same trades as validating them does."""

import json
from pathlib import Path

import pytest

from products.stored_terms import StoredHeader, StoredTradeReader
from products.trade import Trade
from tests.releases.test_earlier_releases import unpacked

STORES = sorted((Path(__file__).parents[1] / "releases" / "0.2.0").rglob("*.db.xz"))


@pytest.mark.parametrize("packed", STORES, ids=lambda path: path.name)
def test_every_kept_trade_reads_as_it_validates(packed, tmp_path):
    with unpacked(packed, tmp_path) as store:
        store.export(tmp_path / "trades.json")
    stored = json.loads((tmp_path / "trades.json").read_text())
    reader = StoredTradeReader()

    assert stored
    for terms in stored * 2:  # the second time, from what it has remembered
        quick, validated = reader.read(terms), Trade.read(terms)
        assert [(type(leg), dict(leg)) for leg in quick.legs] == [(type(leg), dict(leg)) for leg in validated.legs]
        assert dict(quick) | {"legs": ()} == dict(validated) | {"legs": ()}
        assert json.dumps(quick.serialised()) == json.dumps(validated.serialised())
        assert StoredHeader(terms).is_resized == bool(validated.resizes or validated.exercises)
