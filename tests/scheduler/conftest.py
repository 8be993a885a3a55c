import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.synthetic import fixings_file, quotes_file, swap


@dataclass
class Desk:
    """A store with one synthetic swap, a settings file, and a clock that the test sets."""

    store: object
    folder: Path

    def __post_init__(self):
        self.config, self.inbox = self.folder / "schedule.toml", self.folder / "inbox"
        for kind in ("quotes", "fixings"):
            (self.inbox / kind).mkdir(parents=True)
        self.configure()
        self.store.book(swap())

    def configure(self, extra="", timezone="America/New_York", close_at="18:30", settle=0):
        self.config.write_text(
            f'timezone = "{timezone}"\nclose_at = "{close_at}"\n{extra}\n'
            f'[inbox]\nfolder = "inbox"\nsettle_seconds = {settle}\n[reports]\nfolder = "reports"\nnames = ["marks"]\n'
        )

    def load(self, first, last, without=()):
        self.store.load_fixings(fixings_file(self.folder, "2024-09-01", last, without=without))
        self.store.load_quotes(quotes_file(self.folder, first, last))

    def wake(self, time):
        return self.store.schedule(self.config, once=True, clock=lambda: dt.datetime.fromisoformat(time))

    def status(self, time):
        return self.store.schedule_status(self.config, clock=lambda: dt.datetime.fromisoformat(time))

    def runs(self, task, result="done"):
        return [row[4] for row in self.store._schedule_log().rows if row[2:4] == (task, result)]

    def entries(self, type):
        return [row[3] for row in self.store._audit_log(types=type).rows]

    def files(self, name):
        return sorted(path for path in (self.inbox / name).rglob("*") if path.is_file())


@pytest.fixture
def desk(sqlite_store, tmp_path):
    return Desk(sqlite_store, tmp_path)


@pytest.fixture
def each_desk(store, tmp_path):
    return Desk(store, tmp_path)
