"""What a caller gets when the four-eyes rule holds a change."""

from typing import TYPE_CHECKING

from products.core.errors import RefusedError

if TYPE_CHECKING:
    from booking.approvals.requests import ApprovalRequest


class HeldError(RefusedError):
    """The change was not made: it waits as `request`. A program that knows only of refusals is not misled."""

    code = "held"

    def __init__(self, message: str, request: "ApprovalRequest", warnings: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.request = request
        self.warnings = warnings  # those that the change would have given
        self.args = (message, request, warnings)  # so that it pickles

    def at(self, place: str) -> "HeldError":
        return HeldError(self.problems[0].at(place), self.request, self.warnings)
