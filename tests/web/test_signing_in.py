"""Sessions, passwords, tokens and the one-time link."""

import hashlib
import io
import re
from datetime import UTC, datetime, timedelta

import pytest

from swapbook import RefusedError
from swapbook.access import passwords, tokens, users
from swapbook.web.state import sessions
from tests.support.web import PASSWORD, Site

NEW = "quite another password"


def is_in(client):
    return client.get("/password").status_code == 200


def attempt(client, name, password):
    return client.post("/sign-in", data={"name": name, "password": password})


def test_the_first_start_has_a_link_that_makes_one_administrator(store):
    site = Site(store)
    code, client = site.service.setup_code, site.stranger()
    form = {"code": code, "name": "first", "password": PASSWORD, "again": PASSWORD}
    assert client.post("/set-up", data=form | {"code": "guess"}).status_code == 403
    assert client.post("/set-up", data=form | {"again": NEW}).status_code == 422
    assert client.post("/set-up", data=form).status_code == 303
    assert client.get("/users").status_code == 200
    assert site.stranger().post("/set-up", data=form | {"name": "second"}).status_code == 403
    assert store._users().rows == [("first", "administrator", "active", "set")]
    assert Site(store).service.setup_code is None


def test_the_link_dies_when_the_command_line_makes_an_administrator(sqlite_store):
    site = Site(sqlite_store)
    sqlite_store.add_user("first", role="administrator", password=PASSWORD)
    form = {"code": site.service.setup_code, "name": "second", "password": PASSWORD, "again": PASSWORD}
    assert site.stranger().post("/set-up", data=form).status_code == 403


@pytest.mark.parametrize(
    ("asked", "reached"),
    [("/users?x=1", "/users?x=1"), ("//other.example", "/"), ("/\\other.example", "/"), ("https://other.example", "/")],
)
def test_signing_in_leads_back_only_to_this_site(site, asked, reached):
    client = site.stranger()
    assert client.get("/users?x=1").headers["location"] == "/sign-in?next=%2Fusers%3Fx%3D1"
    answer = client.post("/sign-in", data={"name": "Viewer-1", "password": PASSWORD, "next": asked})
    assert answer.headers["location"] == reached
    assert {"HttpOnly", "SameSite=lax"} <= set(answer.headers["set-cookie"].split("; "))


def test_a_wrong_name_and_a_wrong_password_look_alike(site):
    site.book.add_user("ledger", role="viewer")
    answers = {name: attempt(site.stranger(), name, "") for name in ("viewer-1", "nobody", "ledger")}
    assert {(a.status_code, a.text.replace(name, "")) for name, a in answers.items()} == {
        (403, answers["nobody"].text.replace("nobody", ""))
    }


def test_guessing_is_slowed_without_locking_out_other_addresses(site, monkeypatch):
    client, now = site.stranger(), sessions.monotonic()
    assert [attempt(client, "trader-1", "wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert 0 < int(attempt(client, "TRADER-1", PASSWORD).headers["retry-after"]) <= 300
    assert attempt(site.stranger(client=("127.0.0.2", 1)), "trader-1", PASSWORD).status_code == 303
    assert [attempt(client, f"name-{n}", "wrong").status_code for n in range(26)] == [403] * 25 + [429]
    monkeypatch.setattr(sessions, "monotonic", lambda: now + 3600)
    assert attempt(client, "trader-1", PASSWORD).status_code == 303


def test_sessions_end_on_signing_out_revoking_and_idling(site, monkeypatch):
    leaving, revoked, idle = (site.browser(name) for name in ("viewer-1", "trader-1", "trader-2"))
    kept = site.stranger(cookies=dict(leaving.cookies))
    assert is_in(kept)
    leaving.post("/sign-out")
    site.book.revoke_user("trader-1")
    site.book.add_user("trader-1", role="trader", password=PASSWORD)
    assert [is_in(client) for client in (kept, revoked, idle)] == [False, False, True]
    later = sessions.monotonic() + sessions.IDLE_SECONDS + 1
    monkeypatch.setattr(sessions, "monotonic", lambda: later)
    assert not is_in(idle)


def test_changing_a_password_needs_the_old_one_and_ends_other_sessions(site):
    here, elsewhere = site.browser("viewer-1"), site.browser("viewer-1")
    form = {"current": PASSWORD, "password": NEW, "again": NEW}
    for fault in ({"current": NEW}, {"again": PASSWORD}, {"password": "short", "again": "short"}):
        assert here.post("/password", data=form | fault).status_code == 422
    assert here.post("/password", data=form).status_code == 303
    assert (is_in(here), is_in(elsewhere)) == (True, False)
    assert [attempt(site.stranger(), "viewer-1", word).status_code for word in (PASSWORD, NEW)] == [403, 303]


def test_a_password_is_stored_as_salted_scrypt():
    _, n, r, p, salt, digest = passwords.hashed(PASSWORD).split("$")
    expected = hashlib.scrypt(PASSWORD.encode(), salt=bytes.fromhex(salt), n=int(n), r=int(r), p=int(p), dklen=32)
    assert digest == expected.hex()
    assert passwords.hashed(PASSWORD) != passwords.hashed(PASSWORD)


def test_a_token_follows_its_user_down_and_ends_when_revoked_or_expired(site, monkeypatch):
    book = site.book
    book.set_role("trader-1", "administrator")
    demoted, lesser = site.program("trader-1"), site.program("trader-1", role="viewer")
    assert [client.get("/users").status_code for client in (demoted, lesser)] == [200, 403]
    book.set_role("trader-1", "trader")
    assert demoted.get("/users").status_code == 403
    with pytest.raises(RefusedError, match="cannot have a higher"):
        book.add_token("trader-1", label="x", role="operations")

    altered = site.stranger(headers={"Authorization": lesser.headers["Authorization"][:-8] + "0" * 8})
    book.revoke_token(book._tokens().rows[0][0])
    assert [is_in(client) for client in (demoted, altered, lesser)] == [False, False, True]
    book.revoke_user("trader-1")
    book.add_user("trader-1", role="trader")
    assert not is_in(lesser)

    brief = site.program("viewer-1", days=1)
    assert is_in(brief)
    tomorrow = datetime.now(UTC) + timedelta(days=1, seconds=1)
    monkeypatch.setattr(tokens, "datetime", type("Clock", (), {"now": staticmethod(lambda zone: tomorrow)}))
    assert not is_in(brief)


def test_an_administrator_manages_users_and_tokens_and_cannot_lock_everyone_out(site):
    client = site.browser("administrator-1")
    assert client.post("/users", data={"name": "ledger", "role": "viewer"}).status_code == 303
    assert "already" in client.post("/users", data={"name": "Ledger", "role": "viewer"}).text
    page = client.post("/users/tokens", data={"name": "ledger", "label": "<b>feed</b>", "days": ""}).text
    secret = re.search(r"swb_\w+", page)[0]
    assert "&lt;b&gt;feed" in page and secret not in client.get("/users").text
    assert is_in(site.stranger(headers={"Authorization": f"Bearer {secret}"}))
    for path in ("/users/revoke", "/users/role"):
        assert "only administrator" in client.post(path, data={"name": "administrator-1", "role": "viewer"}).text
    assert [(row[5], row[8]) for row in site.book._audit_log(types="access").rows][-2] == (
        "administrator-1",
        "user ledger: added as viewer",
    )


def test_the_page_of_a_journal_entry_shows_no_hash_of_a_secret(site):
    client = site.program("viewer-1")
    with site.book._reading() as view:
        hashes = users.user_named(view, "viewer-1").password_hash[-64:], tokens.all_tokens(view)[0].secret_hash
    pages = "".join(client.get(f"/journal/{row[0]}").text for row in site.book._audit_log(types="access").rows)
    assert "token" in pages and "user viewer-1" in pages and not any(found in pages for found in hashes)


def test_the_command_line_lets_a_locked_out_administrator_back_in(site, cli, monkeypatch):
    db = ("--db", site.book.location)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{NEW}\n"))
    assert cli(*db, "user", "password", "administrator-1").status == 0
    assert site.browser("administrator-1", NEW).get("/users").status_code == 200
    assert cli(*db, "user", "add", "ledger", "--role", "viewer", "--no-password").status == 0
    secret = cli(*db, "token", "add", "ledger", "--label", "feed").out.strip()
    assert is_in(site.stranger(headers={"Authorization": f"Bearer {secret}"}))
    shown = "".join(
        cli(*db, *words.split(), "--format", "csv").out for words in ("audit log", "user list", "token list")
    )
    assert "ledger" in shown and not re.search("scrypt|[0-9a-f]{64}", shown)
    assert site.book.audit_verify().findings == ()
