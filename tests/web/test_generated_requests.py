"""Schemathesis finds no server error, and no answer that differs from the specification, for valid input or invalid.

SWAPBOOK_TEST_EXAMPLES=200 makes a long run of it.
"""

import os
from collections import Counter

import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from tests.support.api import load_examples
from tests.support.live_server import listening

EXAMPLES = int(os.environ.get("SWAPBOOK_TEST_EXAMPLES", "2"))
VALID, INVALID = schemathesis.GenerationMode.POSITIVE, schemathesis.GenerationMode.NEGATIVE
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]
# Without these, nearly every request would end at "there is no such trade".
KNOWN = {
    "trade_id": ["SW-101", "SW-102", "CDS-1", "CDS-3"],
    "name": ["marks", "pnl", "risk", "ladder", "diary", "curves", "var", "stress", "hedges", "BANK-A"],
    "date": ["2025-03-17", "2025-03-18", "2025-03-21"],
    "entity": ["ACME", "CINDER"],
    "counterparty": ["BANK-A"],
    "curve": ["USD-SOFR"],
    "index": ["USD-SOFR"],
    "calendar": ["EUTA"],
    "book": ["RATES"],
    "known_at": [None],
    "trade": ["SW-101"],
    "if_version": [1],
    "reason": ["A test"],
    "dry_run": [True],
}


def test_generated_requests_meet_no_server_error(site):
    load_examples(site.book)
    site.book.eod("2025-03-17")
    headers = {"Authorization": site.program("administrator-1").headers["Authorization"]}
    schema = schemathesis.openapi.from_dict(site.app.openapi())
    schema.config.generation.update(with_security_parameters=False)  # or a missing token is the only fault of many
    sent = Counter()

    def try_out(operation, mode, url):
        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode), st.randoms())
        def send(case, chance):
            # Known values would mend an invalid query or body.
            for part in (case.path_parameters, case.query, case.body)[: 3 if mode is VALID else 1]:
                for name in sorted(KNOWN.keys() & part.keys()) if isinstance(part, dict) else ():
                    if chance.random() < 0.8:
                        part[name] = chance.choice(KNOWN[name])
            answer = case.call_and_validate(base_url=url, headers=headers, checks=CHECKS, timeout=300)
            sent[mode, answer.status_code] += 1

        send()

    operations = [found.ok() for found in schema.get_all_operations()]
    assert len(operations) > 70
    with listening(site.app) as url:
        for operation in operations:
            try_out(operation, VALID, url)
            if operation.body or operation.query:
                try_out(operation, INVALID, url)
    assert sent[INVALID, 400] + sent[INVALID, 422] > len(operations), sent
    assert not [job for job in site.service.jobs.newest_first(str) if job.failure and job.failure.status >= 500]
    assert site.book.audit_verify().is_intact
