"""A refusal carries its code, field and place as data, and its remedy can be worded for the command line."""

import pickle

import pytest

import swapbook
from products.core.remedies import call_of, for_command_line, option_of, reworded, reworded_from_command_line


def test_a_problem_reads_as_place_field_and_text_and_keeps_them_in_another_process():
    error = swapbook.MissingError("is unknown.", field="index").at("row 2").at("trades.csv")

    (problem,) = pickle.loads(pickle.dumps(error)).problems

    assert problem == str(error) == "trades.csv: row 2: index: is unknown."
    assert (problem.place, problem.field, problem.text) == ("trades.csv: row 2", "index", "is unknown.")
    assert (error.code, error.field) == ("not_found", "index")


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ("Leave out `effective`.", "Leave out --effective."),
        ("Check `from_date` and `date`.", "Check --from and --date."),
        ("Give `correct=True, reason=TEXT`.", "Give --correct --reason TEXT."),
        ("Give `defaults={'trade_id': ID}`.", "Give --default trade_id=ID."),
        ("Give `ignore_columns=['Our PV']`.", "Give --ignore-column 'Our PV'."),
        (f"Give {option_of('ignore_columns', ['a`b'])}.", "Give --ignore-column 'a`b'."),
        ("Give `decimal_mark=','`.", "Give --decimal-mark comma."),
        ("Use `load_quotes(correct=True)`.", "Use 'swapbook load quotes --correct'."),
        ("Use `set_model(PRODUCT, paths=N)`.", "Use 'swapbook set-model PRODUCT --paths N'."),
        (f"Use {call_of('exercise', 'A `1', date='2025-03-17')}.", "Use 'swapbook exercise 'A `1' --date 2025-03-17'."),
        ("See `breaks()`, then `approve(3)`.", "See 'swapbook reconcile breaks', then 'swapbook approvals approve 3'."),
        ("There is no trade a`b`c, nor `b c`.", "There is no trade a`b`c, nor `b c`."),
    ],
)
def test_a_remedy_is_worded_with_commands_and_flags(message, worded):
    assert for_command_line(message) == worded


@pytest.mark.parametrize(
    "message",
    [
        "Load them with `load_quotes(correct=True)`, then see `report('models')`.",
        "Give `factors` to `set_model('swaption')`; `from_date` isn't needed.",
        "Undo that with `forget_match()` first.",
        f"Use {call_of('exercise', 'SW-1', date='2025-03-17')}, or it's lost.",
        "Use " + call_of("exercise", "Jo's A 1", date="2025-03-17") + ".",
        "A--B is 'swapbook, or -- neither.",
    ],
)
def test_a_remedy_that_was_stored_in_the_command_lines_words_is_read_back(message):
    assert reworded_from_command_line(for_command_line(message), repr) == reworded(message, repr)
