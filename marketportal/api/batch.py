"""Read a batch of bids from JSON. Only types are checked here: the rules are those of every other way in."""

import json
from decimal import Decimal
from functools import cache
from typing import Any

from rest_framework import serializers
from rest_framework.fields import empty

from marketportal.bids.entry import BidEntry
from marketportal.markets.clock import Clock
from tabular import Fault, InputError, quoted

MAX_BIDS = 10_000
_MAX_MARKS = 500_000  # commas and opening brackets; a value takes far more memory than its few bytes


class ClockField(serializers.CharField):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return Clock.parse(data if isinstance(data, str) and len(data) < 20 else "")
        except ValueError:
            raise serializers.ValidationError("write a clock time such as 08:00, 24:00 or 02:00A") from None

    def run_validators(self, value: Any) -> None:
        """Those of text do not apply to a `Clock`."""


def _amount(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=40, decimal_places=None, **options)


def _name(help_text: str) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, help_text=help_text)


class EntrySerializer(serializers.Serializer[Any]):
    """A bid. The fields are the columns of the bid sheet. An amount may be a string or a number."""

    bid_id = serializers.CharField(help_text="Your own name for the bid. Sending it again replaces that bid.")
    market = serializers.CharField()
    delivery_date = serializers.DateField()
    area = serializers.CharField()
    product = serializers.CharField()
    start = ClockField(
        help_text="In CET/CEST, as 08:00. The repeated autumn hour is 02:00A, and then 02:00B."
    )
    end = ClockField(help_text="The day ends at 24:00.")
    mw = _amount(help_text="0 withdraws the bid.")
    price = _amount(required=False, help_text="Required, unless `mw` is 0.")
    currency = serializers.CharField(required=False, help_text="EUR unless it says SEK.")
    block = serializers.BooleanField(required=False)
    min_hours = _amount(required=False, allow_null=True)
    indivisible = serializers.BooleanField(required=False)
    min_mw = _amount(required=False, allow_null=True)
    link = _name("Your own name for an up and a down bid that are accepted together.")
    exclusive = _name("Your own name for a group of which at most one bid per period is accepted.")
    sub_area = _name("")


class BatchSerializer(serializers.Serializer[Any]):
    bids = serializers.ListField(child=EntrySerializer(), min_length=1, max_length=MAX_BIDS)


def read_batch(body: bytes, *, ignored: frozenset[str]) -> tuple[list[BidEntry], list[Fault]]:
    """The bids that have the right types, and the faults of the others. A `row` counts the bids from 1."""
    fields, entries, faults = dict(EntrySerializer().fields), [], []
    known = ignored | fields.keys()
    from_text = cache(lambda name, text: fields[name].run_validation(text))  # most texts recur in each bid
    for row, bid in enumerate(_bids_in(body), 1):
        if not isinstance(bid, dict):
            faults.append(Fault("a bid is a JSON object", row))
            continue
        if unknown := [name for name in bid if name not in known]:
            faults.append(Fault(f"a bid has no field {', '.join(map(quoted, unknown[:5]))}", row))
        values, found = {}, len(faults)
        for name, field in fields.items():
            try:
                if isinstance(value := bid.get(name), str):
                    values[name] = from_text(name, value)
                elif value is not None or field.required:
                    values[name] = field.run_validation(empty if value is None else value)
            except serializers.ValidationError as error:
                faults += (Fault(str(cause), row, name) for cause in error.detail)
        if len(faults) > found:
            continue
        if values["mw"] and "price" not in values:
            faults.append(Fault("a value is required, unless mw is 0", row, "price"))
        else:
            entries.append(_entry(values, row))
    return entries, faults


def _entry(values: dict[str, Any], row: int) -> BidEntry:
    canonical = {
        "market": values["market"].lower(),
        "area": values["area"].upper(),
        "product": values["product"].lower(),
        "currency": values.get("currency", "EUR").upper(),
        "end": values["end"].as_end(),
        "price": values.get("price", Decimal(0)),
    }
    return BidEntry(**values | canonical, row=row)


def _bids_in(body: bytes) -> list[Any]:
    if sum(map(body.count, (b",", b"[", b"{"))) > _MAX_MARKS:
        raise InputError(f"the body has more than {_MAX_MARKS:,} values; send at most {MAX_BIDS:,} bids")
    try:
        batch = json.loads(body, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except RecursionError:
        raise InputError("the body is nested too deeply; a bid holds only plain values") from None
    except ArithmeticError:
        raise InputError("the body holds a number that is out of range") from None
    except ValueError as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not (isinstance(batch, dict) and list(batch) == ["bids"] and isinstance(batch["bids"], list)):
        raise InputError('the body must be {"bids": [...]}, and hold nothing else')
    if len(batch["bids"]) > MAX_BIDS:
        raise InputError(f"a batch may have at most {MAX_BIDS:,} bids")
    return batch["bids"]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise InputError(f"an object of the body has {quoted(name)} twice")
        members[name] = value
    return members


def place_of(fault: Fault) -> str:
    return ".".join(filter(None, (f"bids[{fault.row - 1}]" if fault.row else "", fault.column)))
