"""Energy Identification Codes that are known from the start. No Django."""

EIC_OF_ZONE = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
}
# Areas that are whole countries, and no bidding zone.
EIC_OF_AREA = EIC_OF_ZONE | {"DE": "10Y1001A1001A83F", "SE": "10YSE-1--------K"}
# The synchronous area for which a rulebook buys.
EIC_OF_REGION = {
    "fcr-cooperation": "10YEU-CONT-SYNC0",
    "nordic-fcr": "10Y1001A1001A91G",
    "nordic-frr": "10Y1001A1001A91G",
}
EIC_OF_TSO = {
    "DK": "10X1001A1001A248",
    "FI": "10X1001A1001A264",
    "NO": "10X1001A1001A38Y",
    "SE": "10X1001A1001A418",
}
