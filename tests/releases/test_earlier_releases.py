"""What a release offered and stored still holds. Its files were written by that release, and never change."""

import io
import lzma
from pathlib import Path

import pandas as pd
import pytest

import swapbook
from tests.releases.interface import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/store.db.xz"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def old_store(release, tmp_path, db):
    (path := tmp_path / "released.db").write_bytes(lzma.decompress((release / "store.db.xz").read_bytes()))
    swapbook.upgrade(path)
    with swapbook.open(path, user="tester") as upgraded:
        upgraded.backup(db)
    with swapbook.open(db, user="tester") as store:
        yield store


def test_this_release_is_kept():
    assert swapbook.__version__ in [folder.name for folder in RELEASES], "run python -m tests.releases"


def test_its_store_reports_the_same_and_goes_on(release, old_store):
    assert old_store.audit_verify().is_intact
    for kept in release.glob("*.csv"):
        then, now = pd.read_csv(kept), pd.read_csv(io.StringIO(old_store.report(kept.stem).to_csv(index=False)))
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-12, atol=0.011)

    old_store.amend("SW-1", {"their_id": "A-1"}, reason="Their reference")
    old_store.eod("2025-03-21")

    assert old_store.report("pnl")[["amendments", "unexplained"]].abs().max().tolist() == pytest.approx(
        [0, 0], abs=1e-4
    )
    assert set((release / "interface.txt").read_text().splitlines()) - interface(old_store) == set()
