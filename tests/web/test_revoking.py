"""Revoking while a close holds the write lock."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from persistence.sql.database import Database
from tests.support.live_server import listening
from tests.support.synthetic import swap


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_revocation_holds_at_once_and_stops_a_booking_that_was_waiting(store, serve, monkeypatch):
    site = serve(store)
    browser = site.browser("trader-1")
    trader, other, administrator = (site.program(name).headers for name in ("trader-1", "trader-2", "administrator-1"))
    token_id = other["Authorization"].split("_")[1]
    waiting, transaction = [], Database.transaction

    def counted(*arguments):
        waiting.append(arguments)
        return transaction(*arguments)

    with listening(site.app) as url, httpx.Client(base_url=url, timeout=300, trust_env=False) as http:

        def send(verb, path, caller, **request):
            return http.request(verb, path, headers={"Authorization": caller["Authorization"]}, **request).status_code

        with ThreadPoolExecutor(4) as clients, store._store.writing("a long close"):
            monkeypatch.setattr(Database, "transaction", counted)
            booking = clients.submit(send, "POST", "/api/v1/trades", trader, json={"trades": [swap()]})
            until(lambda: waiting)
            revocations = [
                clients.submit(send, "POST", "/users/revoke", administrator, data={"name": "Trader-1"}),
                clients.submit(send, "POST", "/users/tokens/revoke", administrator, data={"token_id": token_id}),
            ]
            until(lambda: len(waiting) == 3)
            assert [send("GET", "/api/v1/status", who) for who in (trader, other, administrator)] == [401, 401, 200]
            assert browser.get("/trades").headers["location"].startswith("/sign-in")
        assert [done.result() for done in (booking, *revocations)] == [401, 303, 303]
        assert [send("GET", "/api/v1/status", who) for who in (trader, other)] == [401, 401]
    assert not store._audit_log(types="booking").rows


@pytest.mark.parametrize(("has_deputy", "statuses"), [(True, (303, 303)), (False, (422, 200))])
def test_administrators_can_revoke_themselves_and_a_refusal_bars_nobody(site, has_deputy, statuses):
    if has_deputy:
        site.book.set_role("operations-1", "administrator")
    browser = site.browser("administrator-1")
    answer = browser.post("/users/revoke", data={"name": "administrator-1"})
    assert (answer.status_code, browser.get("/users").status_code) == statuses
