"""Total return swaps on bonds.

`pricer` is the way in. `face_value` applies the notices and rulings, `cash` turns what is left into flows, and `value`
discounts them and allows for the issuer's default.
"""
