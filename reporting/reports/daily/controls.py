"""The controls report: the thresholds and switches of the store's checks."""

from operations.controls.settings import Controls, controls_of, in_words
from products.core.remedies import for_command_line
from reporting.inputs.request import ReportRequest
from reporting.options.daily import ControlsOptions
from reporting.report import Report, columns


def run(request: ReportRequest, options: ControlsOptions) -> Report:
    values = controls_of(request.view).model_dump(mode="json")
    defaults = Controls().model_dump(mode="json")
    rows = [
        (each.name, in_words(values[each.field]), in_words(defaults[each.field]), for_command_line(each.description))
        for each in Controls.arguments()
    ]
    return Report("Controls", columns("text", "control value default description"), rows)
