"""Whether facilities and loans fit with the other definitions, and with the notices about them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from products.core.errors import Problem, RefusedError
from products.families.loans.history import FacilityHistory
from products.families.loans.schedules import Loan, loans_in_order
from products.legs.notices import Notice
from products.reference.catalogue import Reference

MOST_LOANS = 20
MOST_LOAN_DATES = 2500  # a facility's loans times its payment dates; a simulation holds a balance for each


def check_loan_definition(kind: str, name: str, new: Reference, old: Reference) -> None:
    """Refuses a facility or loan that does not fit. `new` is the reference data with it, and `old` that without it."""
    if " " in name:
        raise RefusedError("has a space, which parts the names in a ticket. Use a hyphen.")
    if new.has("facilities", name) and new.has("loans", name):
        raise RefusedError("names both a facility and a loan, which a notice could not tell apart. Rename one.")
    if kind == "facilities":
        new.currency(new.facility(name).currency)
        if old.has(kind, name) and old.facility(name).currency != new.facility(name).currency:
            raise RefusedError("cannot change. Define another facility.", field="currency")
        return
    loan = Loan(name, new)
    if problems := list(loan.leg.problems(new)):
        raise RefusedError(*problems)
    if old.has(kind, name) and old.loan(name).facility != loan.terms.facility:
        raise RefusedError("cannot change. Define another loan.", field="facility")
    digits = new.currency(loan.leg.currency).minor_unit
    if loan.terms.amount != round(loan.terms.amount, digits):
        raise RefusedError(f"has more than the {digits} decimal places of {loan.leg.currency}.", field="amount")


def facility_problems(
    subjects: Iterable[str], notices: Sequence[Notice], reference: Reference, places: Mapping[Notice, str] | None = None
) -> Iterator[str]:
    """The first problem of each facility that `subjects` name or belong to, given all the notices that would stand.

    `places` says where the new ones among those notices were given.
    """
    owners = {reference.loan(name).facility if reference.has("loans", name) else name for name in subjects}
    for facility in sorted(name for name in owners if reference.has("facilities", name)):
        names = reference.loans_on(facility)
        if len(names) > MOST_LOANS:
            yield f"{facility} has {len(names)} loans, and the limit is {MOST_LOANS}. Split the facility."
            continue
        loans = loans_in_order(facility, reference)
        dates = len({day for loan in loans for day in loan.periods.end.tolist()})
        if dates * len(loans) > MOST_LOAN_DATES:
            size = f"{len(loans)} loans times {dates:,} payment dates"
            yield f"{facility} has {size}, and the limit is {MOST_LOAN_DATES:,}. Split the facility."
            continue
        own = [notice for notice in notices if notice.subject in (facility, *names)]
        for _, message, notice in FacilityHistory(facility, loans, own, reference).faults[:1]:
            if places is None or notice is None:
                yield message
            else:
                yield Problem(message, place=places.get(notice, "a stored notice would no longer fit"))
