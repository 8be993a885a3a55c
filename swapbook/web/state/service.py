"""What one running server holds."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from fastapi import Request

from products.core.errors import RefusedError
from reporting.report import Report
from swapbook.access.roles import Role
from swapbook.api.internal.server import ServerApi
from swapbook.web.access_config import SignOnSettings, secret_in
from swapbook.web.background.caches import ServerCaches
from swapbook.web.background.closes import CloseJobs
from swapbook.web.responses.failures import HttpError
from swapbook.web.settings import ServerSettings
from swapbook.web.state.metrics import Metrics
from swapbook.web.state.revocations import Revocations
from swapbook.web.state.sessions import Sessions, SignInAttempts
from swapbook.web.state.sign_ons import SignOns
from swapbook.web.state.staging import Staging
from swapbook.web.state.streams import Streams

if TYPE_CHECKING:
    from swapbook.web.state.provider import Provider

WRITERS_AT_ONCE = 4
PASSWORD_CHECKS_AT_ONCE = 2
PROVIDER_CALLS_AT_ONCE = 4
REPORTS_AT_ONCE = 8
MOST_WAITING = 500  # for any one of those
PAGED_REPORTS_KEPT = 4
SHORTEST_METRICS_TOKEN = 32


class Turns:
    """Lets a few requests through at a time. The others wait in order, and hold no thread while they do."""

    def __init__(self, at_once: int) -> None:
        self._semaphore = asyncio.Semaphore(at_once)
        self.present = 0  # those that are through, and those that wait

    @asynccontextmanager
    async def taken(self) -> AsyncIterator[None]:
        if self.present >= MOST_WAITING:
            raise HttpError(429, "Too many requests are waiting. Try again shortly.", headers={"Retry-After": "5"})
        self.present += 1
        try:
            async with self._semaphore:
                yield
        finally:
            self.present -= 1


class PagedReports:
    """The reports that programs are part of the way through, so that each is worked out once for all its pages."""

    def __init__(self) -> None:
        self._by_key: dict[str, Report] = {}

    def get(self, key: str) -> Report | None:
        return self._by_key.get(key)

    def keep(self, key: str, report: Report | None) -> None:
        """None forgets it. The dictionary is replaced whole, so threads need no lock."""
        kept = {name: other for name, other in self._by_key.items() if name != key}
        if report:
            kept[key] = report
        self._by_key = dict(list(kept.items())[-PAGED_REPORTS_KEPT:])


class Service:
    """The state of one application. `api` acts for nobody, and a route uses its caller's."""

    def __init__(self, api: ServerApi, settings: ServerSettings) -> None:
        self.api = api
        self.settings = settings
        self.sessions = Sessions()
        self.attempts = SignInAttempts()
        self.provider = _provider_for(api, settings.config.sign_on) if settings.config.sign_on else None
        self.provider_calls = Turns(PROVIDER_CALLS_AT_ONCE)
        self.sign_ons = SignOns()
        self.metrics = Metrics(api)
        self.metrics_token = None
        if metrics := settings.config.metrics:
            self.metrics_token = secret_in(metrics.token_file, "metrics.token_file", SHORTEST_METRICS_TOKEN)
        self.revocations = Revocations()
        self.writers = Turns(WRITERS_AT_ONCE)
        self.password_checks = Turns(PASSWORD_CHECKS_AT_ONCE)
        self.reports = Turns(REPORTS_AT_ONCE)
        self.streams = Streams()
        self.jobs = CloseJobs(api)
        self.webhooks = api.webhook_senders(settings.config.webhooks)
        self.caches = ServerCaches(api, self.jobs.is_any_under_way)
        self.paged_reports = PagedReports()
        self.staging = Staging()
        # The prefix makes browsers refuse the cookie from a sibling domain, or over plain HTTP.
        self.cookie_name = "__Host-swapbook" if settings.is_secure else "swapbook"
        if settings.demo_key:
            self.cookie_name = "swapbook-demo"  # a real server on another port of this machine keeps its own
        with api.reading() as reader:
            needs_setup = not reader.has_administrator() and not settings.demo_key
        # The secret in the link that makes the first administrator.
        self.setup_code = secrets.token_urlsafe(24) if needs_setup else None


def _provider_for(api: ServerApi, settings: SignOnSettings) -> "Provider":
    """Refuses to start with no way in for the day that the provider is down."""
    from swapbook.web.state.provider import Provider  # only a server with sign-on waits for its libraries

    with api.reading() as reader:
        kept = reader.user(settings.local_administrator)
    if kept is None or kept.role is not Role.administrator or not kept.password_hash:
        message = "must name an administrator who has a password. Make one with `add_user(NAME, role='administrator')`."
        raise RefusedError(message, field="sign_on.local_administrator")
    return Provider(settings)


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service
