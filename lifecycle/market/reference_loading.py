"""Storing a user's own currencies, calendars, indices, conventions, facilities and loans."""

import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from events.entries.market_data import DefinitionStored
from lifecycle.market.market_loading import LoadResult
from marketdata.tables.options import ReadOptions
from marketdata.tables.text import read_text
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.queries.market_queries import stored_determinations
from products.core.dates.days import WEEKDAYS
from products.core.errors import RefusedError, suggestion
from products.families.loans.checks import facility_problems
from products.families.rates.convention_checks import check_swap_convention, with_standard_names
from products.legs.notices import NOTICE_TYPES
from products.reference.catalogue import DefinitionKey, Reference, normalised
from products.reference.checks import check_definition
from products.reference.definitions import DEFINITION_TYPES
from valuation.market.notices import as_notice

LARGEST_FILE_CHARACTERS = 5_000_000


def read_definitions(path: Path) -> dict[DefinitionKey, Any]:
    text = read_text(path, ReadOptions())
    if len(text) > LARGEST_FILE_CHARACTERS:
        raise RefusedError(f"{path}: is larger than the limit of 5 MB. Split it.")
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RefusedError(f"{path}: is not valid TOML: {error}.") from None
    found: dict[DefinitionKey, Any] = {}
    for kind, named in document.items():
        if kind not in DEFINITION_TYPES or not isinstance(named, dict):
            raise RefusedError(f"{path}: [{kind[:60]}] is not a section. {suggestion(kind, DEFINITION_TYPES)}")
        for name, body in named.items():
            if (key := (kind, name.strip().upper())) in found:
                raise RefusedError(f"{path}: {kind}.{key[1][:60]} is defined twice. Keep one.")
            found[key] = body
    if not found:
        raise RefusedError(f"{path}: defines nothing. Add a section such as [calendars.NOOS].")
    return found


def load_definitions(work: UnitOfWork, given: Mapping[DefinitionKey, Any], reason: str | None) -> LoadResult:
    """Replacing a definition reaches back: the next close regenerates every trade's flows under the new one."""
    old, bodies, problems = work.reference, {}, list[str]()
    for (kind, name), body in given.items():
        try:
            read = normalised(kind, body)
            bodies[kind, name] = with_standard_names(read) if kind == "conventions" else read
        except RefusedError as error:
            problems += error.at(f"{kind}.{name}").problems
    new = Reference({**old.own, **bodies})
    for kind, name in bodies if not problems else ():
        try:
            check_definition(kind, name, new, old)
            if kind == "conventions":
                check_swap_convention(name, new)
        except RefusedError as error:
            problems += error.at(f"{kind}.{name}").problems
    if not problems and (debts := [name for kind, name in bodies if kind in ("facilities", "loans")]):
        notices = [as_notice(found) for found in stored_determinations(work).values() if found.kind in NOTICE_TYPES]
        problems += facility_problems(debts, notices, new)
    if problems:
        raise RefusedError(*problems)

    changed = {key: body for key, body in bodies.items() if not old.has(*key) or old.body(*key) != body}
    replaced = [name for kind, name in changed if old.has(kind, name)]
    # A shipped name that the store has not used is free, so a file that loads today still loads once it is shipped.
    if not reason and (in_use := [name for kind, name in changed if (kind, name) in old.own]):
        raise RefusedError(f"{', '.join(in_use)}: already defined otherwise. To replace, give --correct --reason TEXT.")
    for (kind, name), body in changed.items():
        stored = DefinitionStored(definition={"kind": kind, "name": name, "pinned": False, "body": body})
        work.record(stored, reason=required_reason(reason) if reason else "")
    work.reference = Reference({**old.own, **changed})
    return LoadResult(
        added=len(changed) - len(replaced),
        corrected=len(replaced),
        unchanged=len(bodies) - len(changed),
        names=tuple(name for _, name in bodies),
        warnings=()
        if reason
        else tuple(f"{name} takes the place of the one that Swapbook ships." for name in replaced),
    )


def declare_holidays(work: UnitOfWork, calendar: str, days: list[date], reason: str, remove: bool) -> LoadResult:
    body = work.reference.body("calendars", calendar)
    weekend = body.get("weekend", ("sat", "sun"))
    if remove and (closed := [day for day in days if WEEKDAYS[day.weekday()] in weekend]):
        raise RefusedError(f"{closed[0]} falls on {calendar}'s weekend, which cannot be opened for a single day.")
    holidays, given = set(body.get("holidays", ())), {day.isoformat() for day in days}
    changed = {**body, "holidays": sorted(holidays - given if remove else holidays | given)}
    return load_definitions(work, {("calendars", calendar): changed}, required_reason(reason))
