"""The approvals report: the queue of changes that wait for a second user."""

from booking.approvals.requests import stored_requests
from booking.approvals.rule import is_on
from persistence.journal.view import View
from reporting.inputs.request import ReportRequest
from reporting.options.daily import ApprovalsOptions
from reporting.report import Column, Report, columns


def run(request: ReportRequest, options: ApprovalsOptions) -> Report:
    return approvals_report(request.view, include_decided=False)


def approvals_report(view: View, include_decided: bool, latest: int | None = None) -> Report:
    """With `latest`, only that many. Each column is the attribute of an `ApprovalRequest` that has its name."""
    layout = [
        Column("request_id", "integer"),
        *columns("text", "status kind summary pv_change requested_by requested_at reason"),
        Column("trade_id", is_detail=True),
        Column("decided_by", is_detail=not include_decided),
        *columns("text", "decided_at comment", detail=True),
    ]
    rows = [
        tuple(getattr(request, column.name) or None for column in layout)
        for request in stored_requests(view, include_decided, latest)
    ]
    title = "Requests for approval" if include_decided else "Waiting for approval"
    return Report(title, layout, rows, [f"The four-eyes rule is {'on' if is_on(view) else 'off'}."])
