"""The products that can be booked, and an example of each. None of this needs a store."""

import csv
from typing import NamedTuple

from pydantic.fields import FieldInfo

from booking.files.templates import definitions_for, template
from products.families.rates.legs import InterestLeg as InterestLeg
from products.legs.ticket import Ticket
from products.registry import MODELS, TICKETS, ticket_type
from products.trade import Trade as Trade
from reporting.pricing.fair_values import PLAIN_NUMBERS as PLAIN_NUMBERS


class StarterFiles(NamedTuple):
    """What a user needs to book an example of a product."""

    trades: str  # CSV
    definitions: str | None  # TOML to load first, if the example names reference data that is not shipped


def tickets_by_product() -> dict[str, type[Ticket]]:
    return dict(TICKETS)


def models_by_product() -> dict[str, list[str]]:
    """For the kinds of option that have a choice of model."""
    return {product: list(models) for product, models in MODELS.items()}


def ticket_fields(product: str) -> dict[str, FieldInfo]:
    return ticket_type(product).model_fields


def example_ticket(product: str) -> dict[str, str]:
    """The fields that a trade of the product usually has, with values that book."""
    (example,) = csv.DictReader(template(product).splitlines())
    return example


def starter_files(product: str, all_columns: bool) -> StarterFiles:
    return StarterFiles(template(product, all_columns), definitions_for(product))
