"""Reading a query in the parameters of the ENTSO-E Transparency Platform."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

from stdnum.eu import eic

from marketportal.iec.codes import BusinessType, DirectionType, MessageType, ProcessType
from marketportal.iec.times import read_instant
from marketportal.transparency.series import BIDS, TOTALS
from tabular import Fault, InputError, quoted

T = TypeVar("T")

MAX_SPAN = timedelta(days=370)  # clients ask for a year at a time

_AREA = {BIDS: "area_Domain", TOTALS: "controlArea_Domain"}
_CONTRACT = "type_MarketAgreement.Type"
_CONTRACTS = ("A01", "A02", "A03", "A04", "A05", "A06", "A07", "A13")
_MOST_FAULTS = 20


@dataclass(frozen=True, kw_only=True)
class Query:
    kind: MessageType
    process: ProcessType
    area_eic: str
    start: datetime
    end: datetime
    offset: int | None
    contract: str | None
    direction: DirectionType | None
    resource: str | None


class _Parameters:
    """Each is taken out as it is read, so the unknown ones are left. Their names have no letter case."""

    def __init__(self, given: Iterable[tuple[str, list[str]]]) -> None:
        self.faults: list[Fault] = []
        self.left: dict[str, set[str]] = {}
        for name, texts in given:
            self.left.setdefault(name.lower(), set()).update(filter(None, map(str.strip, texts)))

    def take(self, name: str, read: Callable[[str], T], *, needed: bool = False) -> T | None:
        texts = self.left.pop(name.lower(), set())
        try:
            if len(texts) > 1:
                raise ValueError("it is given twice, with different values")
            if needed and not texts:
                raise ValueError("it is missing")
            return read(texts.pop()) if texts else None
        except ValueError as error:
            self.faults.append(Fault(f"{name}: {error}."))
            return None


def read_query(given: Iterable[tuple[str, list[str]]]) -> Query:
    parameters = _Parameters(given)
    take, faults = parameters.take, parameters.faults
    kind = take("documentType", _one_of([BIDS, TOTALS]), needed=True)
    if kind is None:
        raise InputError(faults)
    take("businessType", _one_of([BusinessType.PROCURED_CAPACITY]), needed=kind == TOTALS)
    process = take("processType", _one_of(list(ProcessType)), needed=True)
    area_eic = take(_AREA[kind], _eic, needed=True)
    span = _span(parameters)
    offset = take("offset", _offset)
    contract = take(_CONTRACT, _one_of(_CONTRACTS), needed=kind == TOTALS)
    direction = take("flowDirection.direction", _one_of(list(DirectionType)))
    resource = take("psrType", _one_of(["A03", "A04", "A05"]))
    parameters.left.pop("securitytoken", None)  # the data is public
    faults += [Fault(f"{quoted(name)} is no parameter of document type {kind}.") for name in parameters.left]
    if faults or not (process and area_eic and span):
        raise InputError(faults[:_MOST_FAULTS])
    return Query(
        kind=kind,
        process=process,
        area_eic=area_eic,
        start=span[0],
        end=span[1],
        offset=offset,
        contract=contract,
        direction=direction,
        resource=resource,
    )


def _span(parameters: _Parameters) -> tuple[datetime, datetime] | None:
    if "timeinterval" in parameters.left:
        span = parameters.take("timeInterval", _interval, needed=True)
        if [name for name in ("periodstart", "periodend") if parameters.left.pop(name, None)]:
            parameters.faults.append(Fault("Give either timeInterval, or periodStart and periodEnd."))
    else:
        start, end = (parameters.take(name, _instant, needed=True) for name in ("periodStart", "periodEnd"))
        span = (start, end) if start and end else None
    if span and span[1] <= span[0]:
        parameters.faults.append(Fault("The period's end is not after its start."))
    if span and span[1] - span[0] > MAX_SPAN:
        parameters.faults.append(Fault(f"The period is longer than the limit of {MAX_SPAN.days} days."))
    return span


def _one_of(codes: Collection[T]) -> Callable[[str], T]:
    def read(text: str) -> T:
        for code in codes:
            if code == text.upper():
                return code
        raise ValueError(f"{quoted(text)} is not {' or '.join(map(str, codes))}")

    return read


def _eic(text: str) -> str:
    if not eic.is_valid(text.upper()):
        raise ValueError(f"{quoted(text)} is not an EIC code such as 10YDK-2--------M")
    return str(eic.compact(text.upper()))


def _instant(text: str) -> datetime:
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)", text):
        with suppress(ValueError):
            return read_instant("{}-{}-{}T{}:{}Z".format(*match.groups()))
    raise ValueError(f"{quoted(text)} is not a time in UTC from the year 2000 to 2199, such as 202701132300")


def _interval(text: str) -> tuple[datetime, datetime]:
    start, _, end = text.partition("/")
    return read_instant(start), read_instant(end)


def _offset(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise ValueError(f"{quoted(text)} is not a whole number from 0")
    return int(text)
