"""Nth-to-default swaps and tranches. Their cash is an index's, with each default weighing what it takes of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np

from events.lifecycle.base import ScheduledEvent
from products.core.arrays import Bools, Days, Floats, sum_by
from products.core.dates.days import day_of
from products.families.credit.determinations import CreditEvent
from products.families.credit_baskets.legs import BasketLeg
from products.legs.portfolio import LegBlock
from valuation.families.credit.cash import weight_left
from valuation.families.credit.curve_names import recovery_rate, survival_curve_name
from valuation.families.credit.defaults import Default, with_default
from valuation.families.credit.isda_model import PeriodValues
from valuation.families.credit.leg_events import CREDIT_EVENT, credit_event
from valuation.families.credit.pricer import CreditPricer
from valuation.families.credit_baskets.copula import Pool
from valuation.families.credit_baskets.layers import Layers, Standing, allotted, in_order
from valuation.families.credit_baskets.run_off import Layer, RunOff, correlations, model_dates
from valuation.market.curve import LogLinearCurve
from valuation.market.fx import forward_rates
from valuation.market.market import Market
from valuation.market.notices import known_rulings
from valuation.numerics.dual import Dual, compacted, value_of
from valuation.numerics.finite_differences import differentiated
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled
from valuation.volatility.interpolation import column_of

_LEAST_SURVIVAL = 1e-12
Outlook = Callable[[Standing, Days], RunOff]


class _Risk(NamedTuple):
    """By leg, in its currency, on what is left of the layer. Each is negative for a buyer."""

    protection: Floats
    premium_at_stake: Floats  # what defaults are expected to change the coupons by
    annuity: Floats


class BasketPricer(CreditPricer):
    style: BasketLeg

    def _named(self, market: Market) -> list[Default]:
        """As an index would have them."""
        found = super().defaults(market)
        events = (ruling for ruling in known_rulings(market) if ruling.kind == CreditEvent.KIND) if found else ()
        return in_order(found, self.style, {ruling.subject: place for place, ruling in enumerate(events)})

    def _unpriced(self, market: Market) -> dict[str, Any]:
        """The recovery quotes on which a tranche's size rests."""
        waiting = (d for d in self._named(market) if not self.style.nth and np.isnan(d.payout[d.is_covered]).any())
        return {default.entity: self._recovery(market, default.entity) for default in waiting}

    def _layers(self, market: Market, recoveries: Mapping[str, float] | None = None) -> Layers:
        if recoveries is None:
            recoveries = {name: np.ravel(value_of(quote))[0] for name, quote in self._unpriced(market).items()}
        return allotted(cast(LegBlock[BasketLeg], self.block), self._named(market), recoveries)

    def defaults(self, market: Market) -> list[Default]:
        return self._layers(market).defaults if self._named(market) else []

    def _lacks_auction(self, market: Market) -> Bools:
        """A tranche that was traded after a default has no known size until that default has a price."""
        lacking = np.zeros(len(self.block), dtype=bool)
        for default in () if self.style.nth else self._named(market):
            if (legs := default.is_inherited & np.isnan(default.payout)).any():
                lacking |= legs
                remedy = "Record its price with 'swapbook credit-auction', then run eod again."
                market.lacks("missing_quote", f"{default.entity} defaulted before the trade, with no auction. {remedy}")
        return lacking

    def _listed(self, market: Market, defaults: list[Default]) -> list[Flows]:
        flows = self.flows_after(market, [default for default in defaults if default.weight])
        if (lacking := self._lacks_auction(market)).any():
            return [replace(batch, amount=np.where(lacking[batch.leg], np.nan, batch.amount)) for batch in flows]
        return flows

    def flows(self, market: Market) -> list[Flows]:
        return self._listed(market, self.defaults(market))

    def _layer(self, market: Market, standing: Standing, dates: Days) -> tuple[list[str], Layer]:
        style, names = self.style, [name for name in self._weights if name not in standing.gone]
        quoted = [style.quoted_curve(self._own_curve or name) for name in names]
        logs = [market.curve(survival_curve_name(curve, style.currency)).log_discount(dates) for curve in quoted]
        pool = Pool(-np.expm1(compacted(np.concatenate(logs))), len(names), style.degrees_of_freedom)
        if style.settlement == "fixed_recovery":
            recoveries = np.full(len(names), self.block.values("fixed_recovery")[standing.legs[0]])
        else:
            recoveries = column_of([recovery_rate(market, curve) for curve in quoted])
        weights = np.array([self._weights[name] for name in names])
        return names, Layer(market, style, standing, pool, weights, 1 - recoveries)

    def _period_values(self, market: Market, dates: Days) -> tuple[Callable[[Floats], PeriodValues], Floats]:
        """A layer runs off as a name does: at a flat rate between dates. Also the annuities if it never did."""
        at_risk = self._periods_at_risk(market.day)
        assert at_risk is not None
        discount = market.discount_curve(self.style.currency, self.block.collateral)
        grid = at_risk.distinct.grid(discount, LogLinearCurve(market.day, dates, np.zeros(len(dates))))
        log_discount, edges = discount.log_discount(grid.days), np.append(market.day, dates)
        step = np.clip(np.searchsorted(edges, grid.days) - 1, 0, len(dates) - 1)
        along = (grid.days - edges[step]) / np.diff(edges)[step]

        def values(gone: Floats) -> PeriodValues:
            logs = np.concatenate([np.zeros(1), np.log(np.maximum(1 - gone, _LEAST_SURVIVAL))])
            return grid.values(log_discount, logs[step] * (1 - along) + logs[step + 1] * along)

        return values, grid.riskless_annuity(log_discount)

    def _open(self, day: int, layers: Layers) -> Iterator[tuple[Standing, Bools, Days]]:
        """Each group that can still lose something, with its periods among those at risk, and the model's dates."""
        if at_risk := self._periods_at_risk(day):
            for standing in layers.standings:
                is_own, living = np.isin(at_risk.leg, standing.legs), len(self._weights) - len(standing.gone)
                if standing.left and living and is_own.any():
                    yield standing, is_own, model_dates(day, int(self.block.days("end")[standing.legs].max()))

    def _risk(self, market: Market, layers: Layers, outlook: Outlook | None = None) -> _Risk:
        risk, at_risk = _Risk(*np.zeros((3, len(self.block)))), self._periods_at_risk(market.day)
        for standing, is_own, dates in self._open(market.day, layers):
            assert at_risk is not None
            run_off = outlook(standing, dates) if outlook else self._layer(market, standing, dates)[1].run_off()
            values, riskless = self._period_values(market, dates)
            annuity = values(run_off.gone / standing.left).annuity
            protection = sum(values(share / standing.left).protection * amount for amount, share in run_off.paid)
            position, size = at_risk.position[is_own], at_risk.notional[is_own] * standing.left
            parts = (protection, size), (annuity - riskless, size * at_risk.rate[is_own]), (annuity, size)
            added = (sum_by(at_risk.leg[is_own], compacted(u)[position] * n, len(self.block)) for u, n in parts)
            risk = _Risk(*(total + more for total, more in zip(risk, added, strict=True)))
        return risk

    def _worth(self, market: Market, layers: Layers, flows: list[Flows], outlook: Outlook | None = None) -> Floats:
        risk, block = self._risk(market, layers, outlook), self.block
        change = risk.premium_at_stake - risk.protection
        if self.style.currency != block.currency:
            change = change * forward_rates(
                market, self.style.currency, block.currency, np.full(len(block), market.day)
            )
        return np.where(layers.is_unknown, np.nan, LegPricer.present_value(self, market, flows) + change)

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        value, unpriced = self._worth(market, self._layers(market), flows), self._unpriced(market)
        if not any(isinstance(quote, Dual) for quote in unpriced.values()):
            return value
        plain: Market = cast(Any, market).plain

        def at(recoveries: Floats) -> Floats:
            layers = self._layers(plain, dict(zip(unpriced, recoveries.tolist(), strict=True)))
            return self._worth(plain, layers, self._listed(plain, layers.defaults))

        # These quotes move the layer's own bounds, which carry no derivatives.
        probed = differentiated(market, at, [column_of(list(unpriced.values()))])
        total: Floats = value + (probed - value_of(probed))
        return total

    def jumps_to_default(self, market: Market) -> Iterator[tuple[str, Floats]]:
        layers = self._layers(market)
        value, after = self._worth(market, layers, self.flows(market)), dict[tuple[int, str], RunOff]()
        for standing, _, dates in () if self.style.nth else self._open(market.day, layers):
            names, layer = self._layer(market, standing, dates)
            for name, run_off in zip(names, layer.after_each_default(), strict=True):
                after |= {(leg, name): run_off for leg in standing.legs.tolist()}
        for entity in self._weights:

            def outlook(standing: Standing, dates: Days, entity: str = entity) -> RunOff:
                known = after.get((int(standing.legs[0]), entity)) if entity in standing.gone else None
                if known is None or len(known.gone) != len(dates):
                    return self._layer(market, standing, dates)[1].run_off()
                return known

            if all(entity in standing.gone for standing in layers.standings):
                continue
            layers_after = self._layers(defaulted := with_default(market, self.style, entity))
            flows = self._listed(defaulted, layers_after.defaults)
            yield entity, self._worth(defaulted, layers_after, flows, outlook) - value

    def modelled(self, market: Market) -> Modelled:
        return Modelled(f"{self.style.copula}_copula")

    def figures(self, market: Market) -> Iterator[Figure]:
        risk, sign = self._risk(market, self._layers(market)), self.block.sign
        if len(legs := np.flatnonzero(risk.annuity)):
            yield Figure("protection_value", "value", legs, -risk.protection[legs])
            yield Figure("risky_annuity", "value", legs, (risk.annuity * sign)[legs] * 1e-4)
            names = ("correlation",) if self.style.nth else ("attachment_correlation", "detachment_correlation")
            for name, level in zip(names, correlations(market, self.style), strict=False):
                yield Figure(name, "rate", legs, np.full(len(legs), level[0]))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        others = (event for event in super().events(market, after, through) if event.type != CREDIT_EVENT)
        return chain(others, (event for event in self._credit_events(market) if after < event.day <= through))

    def _credit_events(self, market: Market) -> Iterator[ScheduledEvent]:
        """Every default counts, even if it pays nothing. A tranche's notional is the name's in the whole basket."""
        block, (bottom, top) = self.block, self.style.layer
        taken = self.defaults(market)
        for default in taken if self.style.nth else self._named(market):
            event, days = default.event, default.effective
            held = self._cash.notional_on(block.legs, np.full(len(block), day_of(event.date)))
            held = held * block.share(block.legs, days + 1)
            notional = np.round(held * default.weight / (1 if self.style.nth else top - bottom), 7)
            is_running = held * weight_left(taken, block.legs, days - 1) > 0
            for leg in np.flatnonzero(default.is_covered & is_running).tolist():
                is_covered = self.style.nth and default.weight
                yield credit_event(default, leg, float(notional[leg]), "covered" if is_covered else "counted")


PRICERS: dict[str, type[LegPricer[Any]]] = {"credit_basket": BasketPricer}
