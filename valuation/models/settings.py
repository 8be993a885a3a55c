"""Moved to `valuation.market.settings`."""

from valuation.market.settings import ModelSetting as ModelSetting
