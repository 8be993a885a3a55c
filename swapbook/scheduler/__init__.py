"""The timetable: the inbox, sweeps, closes and reports, with nobody at the keyboard."""
