import random
import re
from decimal import Decimal
from pathlib import Path

import pytest

from operations.reconciliation.cash.bank_statements import read_bank_statements
from operations.reconciliation.trades.statements import read_trade_statement
from swapbook import ReadOptions, RefusedError

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "reconciliation"
CAMT = (EXAMPLES / "nostro.xml").read_text()
LINES = [("2025-03-19", Decimal(26250), "Bank B"), ("2025-03-20", Decimal(-14100), "Fund C")]


@pytest.fixture
def read(tmp_path):
    def lines(text, encoding="utf-8"):
        (path := tmp_path / "statement").write_text(text, encoding=encoding)
        return [(line.date, line.amount, line.party) for line in read_bank_statements([path], ReadOptions()).lines]

    return lines


def entry(amount, sign, more="", status="BOOK"):
    return (
        f'<Ntry><Amt Ccy="USD">{amount}</Amt><CdtDbtInd>{sign}</CdtDbtInd><Sts>{status}</Sts>'
        f"<BookgDt><DtTm>2025-03-19T23:30:00-05:00</DtTm></BookgDt>{more}</Ntry>"
    )


def camt(*entries):
    return f"<Document><BkToCstmrStmt><Stmt>{''.join(entries)}</Stmt></BkToCstmrStmt></Document>"


def test_every_version_prefix_and_encoding_reads_alike(read):
    version_2 = re.sub("</?Pty>", "", CAMT.replace("<Cd>BOOK</Cd>", "BOOK")).replace("001.08", "001.02")
    prefixed = re.sub(r"<(/?)(?=[A-Z])", r"<\1c:", CAMT).replace("xmlns=", "xmlns:c=")

    assert read(CAMT) == read(version_2) == read(prefixed) == LINES
    assert read(CAMT.replace("UTF-8", "UTF-16"), "utf-16") == read(CAMT, "utf-8-sig") == LINES
    assert read(CAMT.replace("UTF-8", "windows-1251").replace("Bank B", "Фонд"), "cp1251")[0][2] == "Фонд"


def test_a_batch_is_split_only_if_it_adds_up_and_pending_entries_are_left_out(read):
    parts = "".join(f'<TxDtls><AmtDtls><TxAmt><Amt Ccy="USD">{n}</Amt></TxAmt></AmtDtls></TxDtls>' for n in (30, 70))
    batch = f"<NtryDtls>{parts}</NtryDtls>"

    lines = read(camt(entry(100, "DBIT", batch), entry(99, "CRDT", batch), entry(5, "CRDT", status="PDNG")))

    assert [line[:2] for line in lines] == [("2025-03-19", amount) for amount in (-30, -70, 99)]


def test_an_entry_and_its_reversal_pay_nothing(sqlite_store, tmp_path):
    (path := tmp_path / "r.xml").write_text(camt(entry(5, "CRDT"), entry(5, "DBIT", "<RvslInd>true</RvslInd>")))

    assert sqlite_store.reconcile_cash(path, date="2025-03-19").detail.empty


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (CAMT.replace("512150", "512151"), "do not make the closing balance"),
        (CAMT.replace("26250.00", "26,250.00"), "not one unsigned amount"),
        (CAMT.replace("BkToCstmrStmt", "BkToCstmrAcctRpt"), "camt.052"),
        (CAMT[:-30], "not well-formed"),
        ('<!DOCTYPE Document [<!ENTITY e "5">]>' + camt(entry("&e;", "CRDT")), "DOCTYPE"),
        ("<a>" * 50 + "</a>" * 50, "40 levels"),
        ("date,currency,amount,cr/dr\n2025-03-19,USD,-5,C\n", "row 2: amount: is negative"),
        ("date,currency,amount,cr/dr\n2025-03-19,USD,5,\n", "has no sign"),
        ("date,currency,credit,debit\n2025-03-19,USD,5,6\n", "more than one"),
        ("date,amount\n2025-03-19,5\n", "defaults=.'currency'"),
    ],
    ids=range(10),
)
def test_a_doubtful_statement_is_refused(read, text, complaint):
    with pytest.raises(RefusedError, match=complaint):
        read(text)


def test_a_table_may_sign_its_amounts_in_three_ways(read):
    signed = "Value Date,Ccy,Amount,Name\n19-Mar-2025,USD,26250,Bank B\n20-Mar-2025,usd,(14100.00),Fund C\n"
    marked = "date;currency;amount;D/C;name\n19.03.2025;USD;26.250,00;C;Bank B\n20.03.2025;USD;14.100,00;D;Fund C\n"
    columns = "date,currency,credit,debit,name\n2025-03-19,USD,26250,,Bank B\n2025-03-20,USD,0,14100,Fund C\n"

    assert read(signed) == read(marked) == read(columns) == LINES


@pytest.mark.parametrize("name", ["nostro.xml", "nostro.csv", "bank-a-breaks.csv"])
def test_a_damaged_file_is_read_or_refused(name, tmp_path):
    draw, original, path, refused = random.Random(name), (EXAMPLES / name).read_bytes(), tmp_path / name, 0
    pieces = [b"", b",", b'"', b"\n", b"<", b"&", b"\0", b"\xff", b"-", b"9" * 40, b"e99", b"%", b":", b"NaN"]
    for _ in range(80):
        data = bytearray(original)
        for _ in range(draw.randrange(1, 4)):
            at = draw.randrange(len(data))
            data[at : at + draw.choice((0, 1, 5))] = draw.choice(pieces)
        path.write_bytes(data)
        try:
            if name.startswith("nostro"):
                read_bank_statements([path], ReadOptions())
            else:
                read_trade_statement(path, ReadOptions(), our_side=False, our_ids=False)
        except RefusedError:
            refused += 1

    assert 0 < refused < 80
