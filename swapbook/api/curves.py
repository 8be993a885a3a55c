"""Choosing how curves are built."""

from lifecycle.curve_settings import set_curve
from persistence.unit_of_work import required_reason
from products.errors import RefusedError
from products.fields import as_word
from products.notation import parse_rate
from swapbook.api.arguments import AmountLike, DateLike, day_from
from swapbook.api.base import Methods


class CurveMethods(Methods):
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
            raise RefusedError("--futures-volatility: write it with its unit, like 90bp.") from None
        method = None if interpolation is None else str(as_word(interpolation))
        with self._writing() as work:
            set_curve(work, curve, method, volatility, day_from(date, "--date"), required_reason(reason))
