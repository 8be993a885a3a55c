"""Completing the OpenAPI document with tokens, roles, and each product's fields."""

import re
from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, NoDefault, models_json_schema
from pydantic_core import core_schema

from swapbook.access.roles import Role
from swapbook.api.internal.products import Trade, tickets_by_product

_REFERENCE = "#/components/schemas/{model}"
_DESCRIPTION = (
    "Send a token as `Authorization: Bearer TOKEN`. Each operation gives its least role as `x-least-role`. "
    "Cash is exact decimal text. A change with an `Idempotency-Key` is made once, however often it is sent."
)


class _AsText(GenerateJsonSchema):
    """Amounts, rates, dates and names are all read from text, by parsers that have no schema."""

    def function_plain_schema(self, schema: core_schema.PlainValidatorFunctionSchema) -> JsonSchemaValue:
        return {"type": "string"}

    def get_default_value(self, schema: core_schema.WithDefaultSchema) -> Any:
        # A generated client would send each default as if it had been chosen.
        return NoDefault

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def _trade_schemas() -> dict[str, Any]:
    by_product = tickets_by_product()
    tickets = list(dict.fromkeys(by_product.values()))
    models = [(model, "validation") for model in (*tickets, Trade)]
    _, generated = models_json_schema(models, ref_template=_REFERENCE, schema_generator=_AsText)  # type: ignore[arg-type]
    schemas: dict[str, Any] = generated["$defs"]
    for ticket in tickets:
        products = [name for name, kind in by_product.items() if kind is ticket]
        schemas[ticket.__name__]["properties"]["product"] = {"type": "string", "enum": products}
        schemas[ticket.__name__]["properties"]["opening_pv"] = schemas[Trade.__name__]["properties"]["opening_pv"]
    schemas["Terms"] = schemas.pop(Trade.__name__) | {"title": "Terms"}
    choices = [{"$ref": _REFERENCE.format(model=name)} for name in (*(kind.__name__ for kind in tickets), "Terms")]
    return schemas | {"TradeInput": {"description": "A product's ticket, or terms leg by leg.", "anyOf": choices}}


def complete(document: dict[str, Any], roles: Iterable[tuple[str, str, Role | None]]) -> None:
    """Adds to the document that FastAPI generated. `roles` has each route's method, path and least role."""
    components = document["components"]
    added = _trade_schemas()
    if shared := (components["schemas"].keys() & added.keys()) - {"Terms", "TradeInput"}:
        raise TypeError(f"two schemas are named {min(shared)}")
    components["schemas"] |= added
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["info"]["description"] = _DESCRIPTION
    for method, path, role in roles:
        operation = document["paths"].get(re.sub(r":\w+}", "}", path), {}).get(method.lower())
        if operation and role:
            operation |= {"security": [{"token": []}], "x-least-role": str(role)}
