from decimal import Decimal

import numpy as np
import pytest

from lifecycle.market.markets import Markets
from marketdata.files.quote_files import read_quotes
from marketdata.tables.options import ReadOptions
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from tests.families.caps.cap_world import EURIBOR, RATES, cap, complaints
from tests.families.rates.valuing import SHIPPED, pv
from valuation.volatility.swaptions import swaption_cube

DAY, LONG = "2025-03-18", "date,curve,tenor,value"
VOL, CAPVOL, BLACK, SABR = (f"{prefix}:{EURIBOR}" for prefix in ("VOL", "CAPVOL", "BLACKCAPVOL", "SABR"))


def written(folder, header, *rows, day=DAY):
    path = folder / f"{day}.csv"
    path.write_text("\n".join([header, *(f"{day},{row}" for row in rows)]))
    return path


def read(folder, header, *rows):
    return {quote.tenor: quote.value for quote in read_quotes(written(folder, header, *rows), SHIPPED, ReadOptions())}


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        (LONG, [f"{VOL},12m X 5y : +0.5%,95bp", f"{VOL},1Yx5Y:ATM,0.9%"], {"1Yx5Y:+50bp": ".0095", "1Yx5Y": ".009"}),
        (LONG, [f"{BLACK},5Y:-0.50%,0.35", f"{BLACK},Shift,2%"], {"5Y:-0.5%": ".35", "shift": ".02"}),
        (LONG, [f"{SABR},1Yx5Y:RHO,-0.3", f"{SABR},nu,45%"], {"1Yx5Y:rho": "-.3", "nu": ".45"}),
        ("date,curve,5Y:3%,5Y:4% (bp),shift", [f"{BLACK},0.3,2000,1%"], {"5Y:3%": ".3", "5Y:4%": ".2", "shift": ".01"}),
        (f"date,{VOL} 1Wx5Y:-25bp", ["80bp"], {"1Wx5Y:-25bp": ".008"}),
        (
            "date,curve,expiry,2Y (bp),10 years",
            [f"{VOL},3M,81,79bp", f"{VOL},1Y,,N/A"],
            {"3Mx2Y": ".0081", "3Mx10Y": ".0079"},
        ),
        ("date,curve,expiry,tenor,-50bp,ATM", [f"{VOL},1Y,5Y,85bp,80bp"], {"1Yx5Y:-50bp": ".0085", "1Yx5Y": ".008"}),
        ("date,curve,maturity,0.5%,-1% (bp)", [f"{CAPVOL},5Y,0.007,75"], {"5Y:0.5%": ".007", "5Y:-1%": ".0075"}),
        (
            "date,curve,tenor,strike,value",
            [f"{CAPVOL},5Y,3%,70bp", f"{CAPVOL},5Y,,65bp"],
            {"5Y:3%": ".007", "5Y": ".0065"},
        ),
    ],
)
def test_each_layout_gives_the_stored_tenors(header, rows, expected, tmp_path):
    assert read(tmp_path, header, *rows) == {tenor: Decimal(value) for tenor, value in expected.items()}


@pytest.mark.parametrize(
    ("header", "row", "remedy"),
    [
        (LONG, f"{VOL},1Yx5Y,95", "not a normal volatility"),
        (LONG, f"{CAPVOL},5Y,35%", "not a normal volatility"),
        (LONG, f"{BLACK},5Y,35", "Write 35%"),
        (LONG, f"{BLACK},5Y,95bp", "not a lognormal volatility"),
        (LONG, f"{BLACK},shift,2", "0% to 10%"),
        (LONG, f"{VOL},shift,2%", f"BLACK{VOL}"),
        (LONG, f"{VOL},1Yx5Y:3%,95bp", "Give its sign and unit"),
        (LONG, f"{CAPVOL},5Y:-50bp,95bp", "Give the strike itself"),
        (LONG, f"{SABR},1Yx5Y:beta,0.5", "not a SABR parameter"),
        (LONG, f"{SABR},rho,-30", "-0.999 to 0.999"),
        ("date,curve,expiry,9M", f"{EURIBOR},3M,2%", "has no expiries or strikes"),
        ("date,curve,expiry,tenor,5Y", f"{VOL},1Y,2Y,80bp", "both in the row and by the column"),
    ],
)
def test_a_doubtful_unit_or_tenor_is_refused(header, row, remedy, tmp_path):
    with pytest.raises(RefusedError, match=remedy):
        read(tmp_path, header, row)


def test_warnings(sqlite_store, tmp_path):
    first = [f"{CAPVOL},{row}" for row in ("1Y,70bp", "2Y,0.72bp", "5Y,75bp")] + [
        f"{SABR},rho,0.001",
        f"{BLACK},shift,1%",
    ]
    second = f"{CAPVOL},1Y,170bp", f"{CAPVOL},5Y,77bp", f"{SABR},rho,-0.1", f"{BLACK},shift,1.5%"

    (odd,) = sqlite_store.load_quotes(written(tmp_path, LONG, *first)).warnings
    doubled, shift = sqlite_store.load_quotes(written(tmp_path, LONG, *second, day="2025-03-19")).warnings

    assert "2Y is 0.0072% on 2025-03-18, but the rest of the surface is near 0.7%" in odd
    assert "are for the new shift" in shift
    assert "1Y is 1.7% on 2025-03-19, but was 0.7%" in doubled


def test_a_file_that_was_cut_short_blocks_what_lies_beyond_it(sqlite_store, tmp_path):
    kept = [f"{curve},{tenor},{rate}" for curve, rates in RATES.items() for tenor, rate in rates.items()]
    kept += [f"{CAPVOL},2Y,60bp", f"{VOL},1Yx5Y,80bp", f"{BLACK},5Y,20%"]
    lost = f"{CAPVOL},5Y,70bp", f"{VOL},5Yx5Y,75bp", f"{BLACK},shift,2%"
    sqlite_store.load_quotes(written(tmp_path, LONG, *kept, *lost, day="2025-03-17"))
    sqlite_store.load_quotes(written(tmp_path, LONG, *kept))
    with sqlite_store._reading() as view:
        on = Markets(view).on(day_of(DAY))
        assert pv(cap(end="2Y"), on) > 0
        for ticket, absent in ((cap(), f"{CAPVOL} quotes of 5Y"), (cap(end="2Y", model="black"), f"{BLACK} shift")):
            value, messages = complaints(on, lambda ticket=ticket: pv(ticket, on))
            assert np.isnan(value)
            assert absent in messages[0]
    swaptions = swaption_cube(on, "VOL:" + EURIBOR).at_the_money(on.day + np.array([365, 366]), np.ones(2))
    assert np.isnan(swaptions).tolist() == [False, True]
