"""What a caller gets when the four-eyes rule holds a change."""

from typing import TYPE_CHECKING

from products.core.errors import RefusedError

if TYPE_CHECKING:
    from booking.approvals.requests import ApprovalRequest


class HeldError(RefusedError):
    """The change was not made: it waits as `request`. A program that knows only of refusals is not misled."""

    code = "held"

    def __init__(self, message: str, request: "ApprovalRequest") -> None:
        super().__init__(message)
        self.request = request
        self.args = (message, request)  # so that it pickles

    def at(self, place: str) -> "HeldError":
        return HeldError(self.problems[0].at(place), self.request)
