"""Bid documents for tests, and the check of a document against the ENTSO-E schemas."""

from functools import cache
from pathlib import Path

import pytest
from lxml import etree

from marketportal.markets.eic import EIC_OF_AREA

XSD = Path(__file__).parents[3] / "shared" / "xsd"
needs_schemas = pytest.mark.skipif(not XSD.is_dir(), reason=f"the ENTSO-E schemas are not in {XSD}")

BSP_EIC = "46X-MADE-UP-BSPI"


@cache
def _schema(namespace):
    for path in XSD.glob("iec62325-*.xsd"):
        if (tree := etree.parse(path)).getroot().get("targetNamespace") == namespace:
            return etree.XMLSchema(tree)
    raise LookupError(namespace)


def assert_valid(data):
    root = etree.fromstring(data)
    _schema(etree.QName(root).namespace).assertValid(root)


def _element(tag, value):
    return "" if value is None else f"<{tag}>{value}</{tag}>"


def series(mrid="a", mw=10, price="11.90", start="2027-01-13T23:00Z", end="2027-01-14T01:00Z", **more):
    """By default aFRR up in SE3, for the first two hours of `DAY`."""
    get = more.get
    area = EIC_OF_AREA[get("area", "SE3")]
    points = "".join(
        f"""
      <Point>
        <position>{position}</position>
        <quantity.quantity>{mw}</quantity.quantity>{_element("minimum_Quantity.quantity", get("min_mw"))}
        {_element("price.amount", price)}
      </Point>"""
        for position in range(1, get("points", 2) + 1)
    )
    resource = get("resource")
    return f"""
  <Bid_TimeSeries>
    <mRID>{mrid}</mRID>
    {_element("auction.mRID", get("market", "afrr"))}
    <businessType>{get("business", "B74")}</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">{area}</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>{get("currency", "EUR")}</currency_Unit.name>
    <divisible>{get("divisible", "A01")}</divisible>
    {_element("linkedBidsIdentification", get("link"))}
    {_element("exclusiveBidsIdentification", get("exclusive"))}
    {_element("blockBid", get("block"))}
    {f'<registeredResource.mRID codingScheme="A01">{resource}</registeredResource.mRID>' if resource else ""}
    <flowDirection.direction>{get("direction", "A01")}</flowDirection.direction>
    {_element("minimum_ConstraintDuration.duration", get("shortest"))}
    <Period>
      <timeInterval><start>{start}</start><end>{end}</end></timeInterval>
      <resolution>{get("resolution", "PT60M")}</resolution>{points}
    </Period>
  </Bid_TimeSeries>"""


def document(*all_series, mrid="doc-1", kind="A24", process="A51", version="7:4", **more):
    start, end = more.get("span", ("2027-01-13T23:00Z", "2027-01-14T23:00Z"))
    text = f"""<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:{version}">
  <mRID>{mrid}</mRID>
  <revisionNumber>1</revisionNumber>
  <type>{kind}</type>
  {_element("process.processType", process)}
  <sender_MarketParticipant.mRID codingScheme="A01">{BSP_EIC}</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10X1001A1001A418</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A04</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2027-01-11T11:59:00Z</createdDateTime>
  <reserveBid_Period.timeInterval><start>{start}</start><end>{end}</end></reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">{EIC_OF_AREA["SE"]}</domain.mRID>
  <subject_MarketParticipant.mRID codingScheme="A01">{BSP_EIC}</subject_MarketParticipant.mRID>
  <subject_MarketParticipant.marketRole.type>A46</subject_MarketParticipant.marketRole.type>{"".join(all_series)}
</ReserveBid_MarketDocument>
"""
    return (text if version == "7:4" else text.replace("_Measurement_Unit", "_Measure_Unit")).encode()
