"""The feed over HTTP: pages, server-sent events and schemas."""

import json
import time
from contextlib import ExitStack, contextmanager
from itertools import islice

import httpx
import pytest
from cloudevents.v1.http import from_json
from httpx_sse import connect_sse

import swapbook
from swapbook.web.api import feed
from swapbook.web.state import sessions, streams
from tests.support.api import Api
from tests.support.live_server import listening
from tests.support.schemas import validator_of
from tests.support.synthetic import swap

STREAM = "/api/v1/feed/stream"


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(feed, "POLL_SECONDS", 0.02)


@pytest.fixture
def api(site):
    return Api(site.program("viewer-1"))


@pytest.fixture
def url(site):
    with listening(site.app) as address:
        yield address


@contextmanager
def following(url, secret, headers=(), **query):
    token = {"Authorization": f"Bearer {secret}"}
    with (
        httpx.Client(base_url=url, headers=token, timeout=30, trust_env=False) as client,
        connect_sse(client, "GET", STREAM, params=query, headers=dict(headers)) as source,
    ):
        yield source


def secret_of(site, user="viewer-1"):
    return site.book.add_token(user, label="test").secret


def wait_until(is_so):
    deadline = time.monotonic() + 30
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_pages_give_what_python_does(site, api):
    site.book.book(swap(), swap("SW-2"))
    pages = [api.get("/feed", limit=4)]
    while pages[-1]["after"] < pages[-1]["head"]:
        pages.append(api.get("/feed", after=pages[-1]["after"], limit=4))

    assert [event for page in pages for event in page["events"]] == [event.cloud_event() for event in site.book.feed()]
    assert [event["subject"] for event in api.get("/feed", type="booking")["events"]] == ["SW-1", "SW-2"]


@pytest.mark.parametrize("path", ["/feed", "/feed/stream"])
def test_a_bad_filter_is_refused_with_its_field(site, api, path):
    assert api.get(path, 422, type="bookings")["problems"][0]["field"] == "type"
    assert api.get(path, 422, after=site.book.sequence + 1)["problems"][0]["field"] == "after"
    assert site.service.streams.count == 0


@pytest.mark.parametrize("path", ["/feed", "/feed/stream"])
def test_not_even_an_administrator_is_sent_hashes_or_kept_answers(site, path):
    Api(site.program("trader-1")).post("/trades", key="first", trades=[swap()])
    text = site.program("administrator-1").get(f"/api/v1{path}", params={"type": ["access", "request"]}).text
    lines = (line.removeprefix("data: ") for line in text.splitlines() if line.startswith("data: "))
    events = json.loads(text)["events"] if path == "/feed" else [json.loads(line) for line in lines]

    assert {event["type"] for event in events} == {"swapbook.access", "swapbook.request"}
    for event in events:
        assert set(event["data"]) == {"summary"}
        validator_of(event["type"]).validate(event["data"])


def test_schemas_are_published(api):
    assert api.get("/feed/schemas/reset") == swapbook.event_schema("reset")
    assert set(api.get("/feed/schemas")) == set(swapbook.EventType)
    assert "Did you mean reset" in api.get("/feed/schemas/rest", 404)["message"]


def test_a_stream_sends_what_is_stored_and_then_each_commit(site, url):
    site.book.book(swap())
    with following(url, secret_of(site), type="booking") as source:
        messages = source.iter_sse()
        stored = next(messages)
        site.book.book(swap("SW-2"))
        new = next(messages)

    assert source.response.headers["X-Accel-Buffering"] == "no"
    assert [from_json(message.data)["subject"] for message in (stored, new)] == ["SW-1", "SW-2"]
    assert (new.event, int(new.id)) == ("message", int(new.json()["sequence"]))


def test_a_client_that_reconnects_goes_on_from_its_last_event(site, url, monkeypatch):
    monkeypatch.setattr(feed, "_EVENTS_IN_ONE_SEND", 2)
    secret = secret_of(site)
    with following(url, secret, after=1) as source:
        before = [message.id for message in islice(source.iter_sse(), 3)]
    with following(url, secret, {"Last-Event-ID": before[-1]}, after=1) as source:
        after = [message.id for message in islice(source.iter_sse(), site.book.sequence - 4)]

    assert [*before, *after] == [str(sequence) for sequence in range(2, site.book.sequence + 1)]


def test_a_quiet_stream_keeps_alive_and_holds_no_connection_between_polls(site, url, monkeypatch):
    monkeypatch.setattr(feed, "KEEP_ALIVE_SECONDS", 0.05)
    with following(url, secret_of(site), type="close") as source:
        lines = source.response.iter_lines()
        assert list(islice(filter(None, lines), 3)) == [": keep-alive"] * 3
        wait_until(lambda: site.book._store.database.engine.pool.checkedout() == 0)
        assert site.service.streams.count == 1


@pytest.mark.parametrize("revoked", ["token", "user"])
def test_a_stream_ends_when_access_is_revoked_and_sends_nothing_later(site, url, revoked):
    token = site.book.add_token("viewer-1", label="test")
    site.book.book(swap("BEFORE"))
    with following(url, token.secret, type="booking") as source:
        messages = source.iter_sse()
        assert next(messages).json()["subject"] == "BEFORE"
        if revoked == "token":
            site.book.revoke_token(token.token_id)
        else:
            site.book.revoke_user("viewer-1")
        site.book.book(swap("AFTER"))

        assert list(messages) == []


def test_a_browser_follows_by_its_cookie_until_it_signs_out(site, url):
    browser = site.browser("viewer-1")
    with (
        httpx.Client(base_url=url, cookies=dict(browser.cookies), timeout=30, trust_env=False) as client,
        connect_sse(client, "GET", STREAM, params={"type": "init"}) as source,
    ):
        messages = source.iter_sse()
        assert next(messages).id == "1"
        browser.post("/sign-out")

        assert list(messages) == []


def test_neither_an_open_stream_nor_opening_one_keeps_a_session_from_going_idle(site, url, monkeypatch):
    cookies = dict(site.browser("viewer-1").cookies)
    signed_in_at = sessions.monotonic()
    monkeypatch.setattr(sessions, "monotonic", lambda: signed_in_at + sessions.IDLE_SECONDS - 60)
    with (
        httpx.Client(base_url=url, cookies=cookies, timeout=30, trust_env=False) as client,
        connect_sse(client, "GET", STREAM, params={"type": "booking"}) as source,
    ):
        messages = source.iter_sse()
        site.book.book(swap("BEFORE"))
        assert next(messages).json()["subject"] == "BEFORE"
        monkeypatch.setattr(sessions, "monotonic", lambda: signed_in_at + sessions.IDLE_SECONDS + 1)
        site.book.book(swap("AFTER"))

        assert next(messages, None) is None
        assert client.get("/api/v1/feed").status_code == 401


def test_a_page_that_is_asked_for_does_keep_a_session_from_going_idle(site, monkeypatch):
    browser = site.browser("viewer-1")
    signed_in_at = sessions.monotonic()
    for seconds in (sessions.IDLE_SECONDS - 60, sessions.IDLE_SECONDS + 1):
        monkeypatch.setattr(sessions, "monotonic", lambda seconds=seconds: signed_in_at + seconds)

        assert browser.get("/api/v1/feed").status_code == 200


def test_streams_are_limited_and_one_that_is_closed_frees_its_place(site, url, monkeypatch):
    monkeypatch.setattr(streams, "MOST_STREAMS", 3)
    monkeypatch.setattr(streams, "MOST_STREAMS_OF_ONE_USER", 2)
    secrets = [secret_of(site, user) for user in ["viewer-1"] * 3 + ["trader-1"] * 2]
    with ExitStack() as stack:
        statuses = [stack.enter_context(following(url, secret)).response.status_code for secret in secrets]

    assert statuses == [200, 200, 429, 200, 429]
    wait_until(lambda: site.service.streams.count == 0)


def test_a_server_that_stops_ends_its_streams_cleanly(site):
    with ExitStack() as server:
        address = server.enter_context(listening(site.app))
        with following(address, secret_of(site), type="init") as source:
            messages = source.iter_sse()
            next(messages)
            server.close()

            assert list(messages) == []
