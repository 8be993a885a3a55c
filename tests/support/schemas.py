"""Checking events against their published JSON Schemas, with a validator that is not ours."""

from functools import cache

import orjson
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

import swapbook


@cache
def validator_of(entry_type):
    return Draft202012Validator(swapbook.event_schema(entry_type))


class SchemaCheck:
    """Payloads that differ only in their digits are checked once, which makes it cheap enough for whole stores."""

    def __init__(self):
        self.faults = []
        self._seen = set()

    def add(self, entry_type, payload_json):
        outline = hash((entry_type, payload_json.translate(None, b"0123456789")))
        if outline in self._seen:
            return
        payload = orjson.loads(payload_json)
        if error := best_match(validator_of(entry_type).iter_errors(payload)):
            self.faults.append(f"{entry_type} at {error.json_path}: {error.message[:1000]}")
            return
        self._seen.add(outline)
        for held in payload["held"] if entry_type == "held" else ():
            if held["type"] != "restatement":
                self.add(held["type"], orjson.dumps(held["payload"]))
