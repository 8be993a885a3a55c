"""Hosts, origins, headers and limits, and the `serve` command."""

import re
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from swapbook import StoreError
from swapbook.api.store import Swapbook
from swapbook.web.settings import ServerSettings
from tests.support.web import PASSWORD

SIGN_IN = {"name": "viewer-1", "password": PASSWORD}
JSON = {"Content-Type": "application/json"}


def test_other_hosts_and_origins_are_refused_and_every_answer_has_the_policy(site):
    client = site.stranger()
    answers = [
        client.get("/health", headers={"Host": "rebound.example"}),
        client.post("/sign-in", data=SIGN_IN, headers={"Origin": "http://other.example"}),
        client.post("/sign-in", data=SIGN_IN, headers={"Origin": "http://127.0.0.1:81"}),
        client.post("/sign-in", data=SIGN_IN, headers={"Origin": "null"}),
        client.post("/sign-in", data=SIGN_IN, headers={"Origin": "http://127.0.0.1"}),
        client.get("/static/icon.svg"),
        client.get("/static/%2e%2e/app.py"),
        client.get("/no-such-page"),
    ]
    assert [answer.status_code for answer in answers] == [400, 403, 403, 403, 303, 200, 404, 404]
    for answer in answers:
        assert answer.headers["content-security-policy"].startswith("default-src 'self';")
        assert answer.headers["x-content-type-options"] == "nosniff"
    assert answers[-1].headers["cache-control"] == "no-store"


def test_behind_a_tls_proxy_the_cookie_is_secure(sqlite_store, serve):
    site = serve(sqlite_store, ServerSettings(public_url="https://Swaps.example:443/"))
    answer = site.stranger("https://swaps.example").post(
        "/sign-in", data=SIGN_IN, headers={"Origin": "https://swaps.example"}
    )
    assert re.match("__Host-swapbook=.*; Secure", answer.headers["set-cookie"])
    assert "max-age" in answer.headers["strict-transport-security"]


def test_bodies_past_the_limit_are_refused_whether_or_not_they_declare_their_size(sqlite_store, serve):
    site = serve(sqlite_store, ServerSettings(upload_megabytes=1))
    client = site.program("trader-1")
    answers = [
        client.post("/api/v1/trades/upload", files={"files": ("big.csv", b"x" * 1_000_001)}),
        client.post("/api/v1/trades", content=iter([b" " * 600_000] * 2), headers=JSON),
        site.stranger().post("/sign-in", data={"name": "x" * 9000}),
    ]
    assert [answer.status_code for answer in answers] == [413] * 3
    assert "limit of 1 MB" in answers[1].json()["message"]


def test_doubtful_json_is_refused_with_its_reason(site):
    client = site.program("trader-1")
    for body, reason in {
        b"[" * 100_000: "nested deeper",
        b'{"trades": [' + b'{"a":' * 12 + b"1" + b"}" * 12 + b"]}": "nested deeper",
        b'{"trades": [{"rate": 1, "rate": 2}]}': "rate: is given twice",
        b'{"trades": [{"rate": NaN}]}': "not a number",
        b'{"trades": [{"payment_lag": 1e999999999}]}': "too long",
        b'{"trades": [{"notional": ' + b"9" * 5000 + b"}]}": "too long",
        b'{"trades": [{"book": "\\ud800"}]}': "surrogate",
        b'{"trades": [{"book": "\xff"}]}': "UTF-8",
        b'{"trades": [': "not valid JSON",
    }.items():
        answer = client.post("/api/v1/trades", content=body, headers=JSON)
        assert (answer.status_code, reason in answer.json()["message"]) == (422, True), answer.text


@pytest.mark.parametrize(
    ("error", "status"), [(StoreError("db.internal: is full"), 503), (KeyError("db.internal"), 500)]
)
def test_the_servers_own_failures_go_to_its_log_and_not_to_the_caller(site, monkeypatch, caplog, error, status):
    def fail(*arguments, **keywords):
        raise error

    client = site.program("viewer-1")
    monkeypatch.setattr(Swapbook, "template", fail)
    answer = client.get("/api/v1/templates/swap")
    assert (answer.status_code, answer.json()["status"]) == (status, status)
    assert "db.internal" in caplog.text and "db.internal" not in answer.text


def test_serve_refuses_what_it_cannot_do_safely(cli):
    cli("init")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, message in (
            (("--port", taken.getsockname()[1]), "another --port"),
            (("--host", "127.0.0.2"), "also give --public-url"),
            (("--public-url", "https://swaps.example/desk"), "no path"),
            (("--proxy", "*"), "not an IP address"),
        ):
            outcome = cli("serve", *words)
            assert (outcome.status, message in outcome.err) == (1, True), outcome.err


def test_serve_prints_a_way_in_and_stops_cleanly(sqlite_store):
    command = [sys.executable, "-m", "swapbook", "--db", sqlite_store.location, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127.0.0.1:\d+", server.stdout.readline())[0]
            link = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                assert client.get(link).status_code == 200
                form = {"code": link.partition("=")[2], "name": "first", "password": PASSWORD, "again": PASSWORD}
                client.post("/set-up", data=form)
                assert client.get("/api/v1/status").json()["role"] == "administrator"
                assert client.get(link).status_code == 403
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.wait(120), server.stderr.read()) == (0, "")
