import random
from decimal import Decimal

import numpy as np

from products.core.money import cash_texts, to_minor_units


def test_whole_cents_stay_as_they_are_up_to_the_largest_amount():
    draw = random.Random(1)
    cents = [draw.randrange(-(10**size), 10**size) for size in range(1, 16) for _ in range(200)]
    texts = ["2600000000000.00", "9007199254740.93", *(str(Decimal(count).scaleb(-2)) for count in cents)]

    assert cash_texts(to_minor_units(np.array(texts, dtype=float), 2), 2) == texts


def test_half_a_cent_rounds_away_from_zero_though_its_float_is_just_below():
    assert cash_texts(to_minor_units(np.array([1.005, -1.005, 1.00499999]), 2), 2) == ["1.01", "-1.01", "1.00"]
