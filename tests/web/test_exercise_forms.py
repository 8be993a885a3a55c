"""A trade whose right is in its own leg is exercised from its page, like a swaption."""

from tests.catalogue.family import EXPIRY, families
from tests.support.synthetic import swap
from tests.web.test_trade_pages import page, sent

WITH_A_RIGHT = {"snowball_swap": "structured", "chooser_cap": "structured", "fx_option": "fx_linked"}
WITHOUT = {"tarn_swap": "structured", "cash_fx_option": "fx_linked"}


def test_exercise_is_offered_only_where_there_is_a_right_and_is_recorded(site):
    examples = WITH_A_RIGHT | WITHOUT
    site.book.book(*(families()[family].ticket(name) | {"trade_id": name} for name, family in examples.items()))
    client = site.browser("trader-1")

    for name in examples:
        links = page(client.get(f"/trades/{name}")).xpath("//main//a/@href")
        assert (f"/change/exercise/{name}" in links) == (name in WITH_A_RIGHT)
    for name in WITH_A_RIGHT:
        previewed = page(sent(client, page(client.get(f"/change/exercise/{name}")), "Preview", date=EXPIRY))
        assert sent(client, previewed, "Confirm").status_code == 303

    assert set(site.book.report("events").query("type == 'exercise'").trade_id) == set(WITH_A_RIGHT)


def test_the_exercise_form_has_only_the_inputs_that_the_products_rules_take(site):
    option = {
        "product": "swaption",
        "direction": "buy",
        "option": "payer",
        "expiry": EXPIRY,
        "start": None,
        "end": "2Y",
    }
    site.book.book(swap("PHYSICAL", **option), swap("CASH", **option, settlement="cash", cash_method="par_yield"))
    client = site.browser("trader-1")

    def inputs(trade_id):
        return set(page(client.get(f"/change/exercise/{trade_id}")).xpath("//fieldset//input/@name"))

    assert inputs("PHYSICAL") == {"date", "notional", "new_trade_id", "reason"}
    assert inputs("CASH") == {"date", "notional", "rate", "amount", "reason"}


def test_a_day_that_is_no_exercise_date_is_refused_beside_its_input(site):
    site.book.book(swap("OPT", product="swaption", direction="buy", option="payer", expiry=EXPIRY, start=None))
    client = site.browser("trader-1")
    refused = page(sent(client, page(client.get("/change/exercise/OPT")), "Preview", date="2025-03-18"), 422)
    assert refused.xpath("//*[@aria-invalid]/@name") == ["date"]
