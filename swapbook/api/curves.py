"""Choosing how curves are built, and which models value options."""

from lifecycle.market.curve_settings import set_curve
from lifecycle.market.model_settings import set_model
from persistence.journal.unit_of_work import required_reason
from products.core.errors import RefusedError
from products.core.fields import as_word
from products.core.notation import parse_rate
from swapbook.api.argument_types import AmountLike, DateLike
from swapbook.api.arguments import day_from
from swapbook.api.base import Methods


class CurveMethods(Methods):
    """Valuation settings. Each holds from a date, and a closed day keeps its own."""

    def set_curve(
        self,
        curve: str,
        *,
        reason: str,
        interpolation: str | None = None,
        futures_volatility: AmountLike | None = None,
        date: DateLike | None = None,
    ) -> None:
        """Changes how a curve is built from `date` on; by default from the next close."""
        try:
            volatility = None if futures_volatility is None else parse_rate(futures_volatility)
        except ValueError:
            raise RefusedError("write it with its unit, like 90bp.", field="futures_volatility") from None
        method = None if interpolation is None else str(as_word(interpolation))
        with self._writing() as work:
            set_curve(work, curve, method, volatility, day_from(date, "date"), required_reason(reason))

    def set_model(
        self,
        product: str,
        *,
        reason: str,
        model: str | None = None,
        paths: int | None = None,
        factors: int | None = None,
        steps: int | None = None,
        date: DateLike | None = None,
    ) -> None:
        """Changes how a kind of option is valued from `date` on; by default from the next close."""
        given = {"paths": paths, "factors": factors, "steps": steps}
        numbers = {name: number for name, number in given.items() if number is not None}
        option_kind = str(as_word(product))
        model_name = None if model is None else str(as_word(model))
        with self._writing() as work:
            set_model(work, option_kind, model_name, numbers, day_from(date, "date"), required_reason(reason))
