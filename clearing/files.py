"""Cases and results as JSON."""

import msgspec

from clearing.case import Case, CaseError
from clearing.result import Result

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def read_case(data: bytes | str) -> Case:
    try:
        return msgspec.json.decode(data, type=Case)
    except msgspec.DecodeError as error:
        raise CaseError(str(error)) from error


def read_result(data: bytes | str) -> Result:
    return msgspec.json.decode(data, type=Result)


def to_json(document: Case | Result) -> str:
    return _ENCODER.encode(document).decode()
