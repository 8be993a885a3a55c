"""Days, tenors, calendars, day counts and schedules."""
