"""Checks of trades as they are booked and changed: far from fair, a slip of the unit, a near-duplicate."""
