"""What everything else builds on: refusals, field types, arrays, money and dates."""
