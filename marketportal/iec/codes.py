"""The values of the ENTSO-E code lists that the portal uses. Each class is one list."""

from enum import StrEnum


class MessageType(StrEnum):
    BIDS = "A24"
    COMPLETE_SET_OF_BIDS = "B40"
    ALLOCATION_RESULT = "A38"
    RESERVE_SCHEDULE = "A15"
    CONTRACTED_RESERVES = "A81"


class ProcessType(StrEnum):
    FCR = "A52"
    AFRR = "A51"
    MFRR = "A47"


class BusinessType(StrEnum):
    FCR = "A95"
    AFRR = "A96"
    MFRR = "A97"
    OFFER = "B74"
    PROCURED_CAPACITY = "B95"
    FCR_N = "C26"
    FCR_D = "C27"


class DirectionType(StrEnum):
    UP = "A01"
    DOWN = "A02"
    UP_AND_DOWN = "A03"


class RoleType(StrEnum):
    SYSTEM_OPERATOR = "A04"
    INFORMATION_AGGREGATOR = "A32"
    INFORMATION_RECEIVER = "A33"
    BSP = "A46"


class ContractType(StrEnum):
    DAILY = "A01"
    HOURLY = "A13"


class CurveType(StrEnum):
    FIXED_BLOCKS = "A01"


class IndicatorType(StrEnum):
    YES = "A01"
    NO = "A02"


class StatusType(StrEnum):
    AVAILABLE = "A06"


class UnitOfMeasureType(StrEnum):
    MW = "MAW"


class CodingSchemeType(StrEnum):
    EIC = "A01"


class ReasonCodeType(StrEnum):
    FULLY_ACCEPTED = "A01"
    FULLY_REJECTED = "A02"
    DOCUMENT_ID_CONFLICT = "A51"
    GATE_NOT_OPEN = "A57"
    BID_DIVIDED = "A72"
    BID_ACCEPTED = "A73"
    SENDER_INVALID = "A78"
    MORE_INFORMATION = "A95"
    BID_NOT_ACCEPTED = "B09"
    OTHER_ERROR = "999"


# By process and the portal's product code.
PRODUCTS = {
    (ProcessType.FCR, "fcr"): (BusinessType.FCR, DirectionType.UP_AND_DOWN),
    (ProcessType.FCR, "fcr-n"): (BusinessType.FCR_N, DirectionType.UP_AND_DOWN),
    (ProcessType.FCR, "fcr-d-up"): (BusinessType.FCR_D, DirectionType.UP),
    (ProcessType.FCR, "fcr-d-down"): (BusinessType.FCR_D, DirectionType.DOWN),
    (ProcessType.AFRR, "up"): (BusinessType.AFRR, DirectionType.UP),
    (ProcessType.AFRR, "down"): (BusinessType.AFRR, DirectionType.DOWN),
    (ProcessType.MFRR, "up"): (BusinessType.MFRR, DirectionType.UP),
    (ProcessType.MFRR, "down"): (BusinessType.MFRR, DirectionType.DOWN),
}


def process_of(code: str) -> ProcessType:
    """The process that the code of a market or an auction names, as `nordic-fcr-1` names FCR."""
    for process in ProcessType:
        if process.name in code.upper():
            return process
    raise ValueError(f"“{code}” names none of FCR, aFRR and mFRR")
