"""The period lock. Every version of every close passes it, and so does every withdrawal."""

from persistence.journal.view import View
from persistence.queries.sign_off_queries import sign_off_covering
from products.core.dates.days import iso
from products.core.errors import RefusedError


def refuse_if_locked(view: View, day: int) -> None:
    date = iso(day)
    if sign_off := sign_off_covering(view, date):
        raise RefusedError(
            f"{date} is locked: the closes through {sign_off.date} are signed off. Corrections go into the next "
            f"close. To change this day, first run `reopen(date='{date}', reason=TEXT)`."
        )
