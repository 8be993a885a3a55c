"""The timetable."""

from swapbook.api.base import Methods


class SchedulingMethods(Methods):
    pass
