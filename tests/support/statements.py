"""Synthetic statements from counterparties and banks."""

import csv

OTHER_SIDE = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def theirs(ticket, **changes):
    """Our ticket as the counterparty would list it."""
    row = ticket | {"trade_id": f"X-{ticket['trade_id']}", "counterparty": "US", "book": "THEIR-BOOK"}
    row |= {"direction": OTHER_SIDE[ticket["direction"]]} | ({"fee": -ticket["fee"]} if "fee" in ticket else {})
    if "holder" in ticket:
        row["holder"] = "counterparty" if ticket["holder"] == "us" else "us"
    return row | changes


def cells(result, *names):
    frame = result.detail[list(names)].astype(object)
    return [tuple(row) for row in frame.where(frame.notna(), None).itertuples(index=False)]


def breaks(result):
    """Our id, or failing that theirs, and the field or the side."""
    rows = cells(result, "trade_id", "their_id", "result", "field")
    return {(ours or other, field or outcome) for ours, other, outcome, field in rows if outcome != "matched"}
