"""Options on FX rates, coupons that follow one, and foreign indices that are paid without one."""
