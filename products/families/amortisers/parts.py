"""A fixed period that spans several amortisation dates is paid as one, but accrues in parts."""

from dataclasses import replace

import numpy as np

from products.core.arrays import dated_key, sum_by
from products.families.amortisers.legs import AmortisingLeg
from products.families.rates.legs import spans
from products.families.rates.periods import Periods
from products.legs.block import LegBlock


def in_parts(block: LegBlock[AmortisingLeg]) -> LegBlock[AmortisingLeg]:
    """The block with a period for each part; itself if no period needs cutting."""
    style = block.style
    if not style.amortisation_frequency or spans(style.amortisation_frequency, style.frequency):
        return block
    terms = {"frequency": style.amortisation_frequency, "payment_frequency": style.payment_frequency or style.frequency}
    return replace(block, style=style.model_copy(update=terms | {"amortisation_frequency": None}))


def fitted_to(whole: Periods, parts: Periods) -> Periods:
    """Parts take their period's rate and share its year fraction, since 30/360 does not add up over a month's end."""
    period = np.searchsorted(dated_key(whole.leg, whole.start), dated_key(parts.leg, parts.start), side="right") - 1
    own = whole.fraction[period]
    total = sum_by(period, parts.fraction, len(whole))[period]
    scale = np.where((np.abs(own - total) > 1e-12) & (total > 0), own / np.where(total > 0, total, 1), 1.0)
    return replace(parts, fraction=parts.fraction * scale, margin=whole.margin[period])
