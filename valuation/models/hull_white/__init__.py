"""The one-factor Hull-White model: its paths, its options, and its calibration to swaptions."""
