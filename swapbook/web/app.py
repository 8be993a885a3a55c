"""The application: the guard, then pages, the API and static files."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute, iter_route_contexts
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from products.core.errors import RefusedError
from swapbook.access.roles import Role
from swapbook.api.internal.server import SERVER_USER, ServerApi, Store
from swapbook.api.internal.sign_on import ConfirmingApi, SignOnApi
from swapbook.web import api, pages
from swapbook.web.api import monitoring
from swapbook.web.api.specification import complete
from swapbook.web.guard import DEMO_PATH, OPEN_PATHS, STATIC_PREFIX, Guard, failure_response
from swapbook.web.pages.access import demo
from swapbook.web.request_log import RequestLog
from swapbook.web.requests.callers import declared_roles
from swapbook.web.settings import ServerSettings
from swapbook.web.state.service import Service


def least_roles(app: FastAPI) -> Iterator[tuple[str, str, Role | None]]:
    """Each route's method, path and least role. None is for an open route."""
    for route in iter_route_contexts(app.routes):
        if route.path == STATIC_PREFIX.rstrip("/"):
            continue
        roles = list(declared_roles(route.dependant)) if isinstance(route.original_route, APIRoute) else []
        if not roles and route.path not in (*OPEN_PATHS, DEMO_PATH):
            raise TypeError(f"the route {route.path} declares no least role")
        for method in sorted(route.methods or ()):
            yield method, route.path or "", max(roles, key=list(Role).index, default=None)


def _api_for(store: Store, settings: ServerSettings) -> ServerApi:
    """With the rules of access that the operator chose."""
    if settings.config.sign_on:
        return SignOnApi(store, SERVER_USER)
    if settings.config.access.confirm_grants:
        return ConfirmingApi(store, SERVER_USER)
    return ServerApi(store, SERVER_USER)


def create_app(store: Store, settings: ServerSettings | None = None) -> FastAPI:
    """The application for an open store. It refuses a route that declares no least role."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service: Service = app.state.service
        service.caches.begin_with_last_close()
        service.jobs.watch()
        service.webhooks.start()
        yield
        await run_in_threadpool(service.jobs.stop)
        await run_in_threadpool(service.webhooks.stop)

    app = FastAPI(
        title="Swapbook",
        version=version("swapbook"),
        docs_url=None,  # those pages load scripts from other hosts
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        lifespan=lifespan,
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    settings = settings or ServerSettings()
    app.state.service = Service(_api_for(store, settings), settings)
    app.add_middleware(Guard)
    app.add_middleware(RequestLog)
    for kind in (HTTPException, RequestValidationError, RefusedError):
        app.add_exception_handler(kind, failure_response)
    # These are complete as they are, and including them would build each one again.
    app.router.routes += [route for router in (*api.ROUTERS, monitoring.router) for route in router.routes]
    for router in pages.ROUTERS:
        app.include_router(router, include_in_schema=False)
    if settings.demo_key:
        app.include_router(demo.router, include_in_schema=False)
    app.mount(STATIC_PREFIX.rstrip("/"), StaticFiles(directory=Path(__file__).with_name("static")))
    roles = list(least_roles(app))
    generate = app.openapi

    @cache
    def specification() -> dict[str, Any]:
        document = generate()
        complete(document, roles)
        return document

    app.openapi = specification  # type: ignore[method-assign]
    return app
