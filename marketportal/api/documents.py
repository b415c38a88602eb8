"""IEC 62325 documents: bids and their acknowledgement, and a BSP's result."""

from datetime import date
from functools import partial

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request
from rest_framework.views import APIView

from marketportal.accounts.models import BSP_ROLES
from marketportal.api.access import caller
from marketportal.api.errors import Refused
from marketportal.api.sending import KEY_PARAMETER, TakesBids
from marketportal.auctions.result_document import allocation_result
from marketportal.bids.xml.acknowledgement import acceptance, rejection
from marketportal.bids.xml.intake import read_for_portal, submit_document
from marketportal.iec.writing import CONTENT_TYPE
from marketportal.markets.pages import auction_or_404
from tabular import InputError


class XmlAnswer(APIView):
    roles = BSP_ROLES

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple[BaseRenderer, str]:
        """A document is XML and any other refusal is JSON, whatever the request accepts."""
        return JSONRenderer(), JSONRenderer.media_type


class BidDocuments(TakesBids, XmlAnswer):
    content_types = (CONTENT_TYPE, "text/xml")
    max_megabytes = 20

    @extend_schema(
        request={CONTENT_TYPE: OpenApiTypes.BINARY},
        parameters=[KEY_PARAMETER],
        responses={
            (201, CONTENT_TYPE): OpenApiResponse(OpenApiTypes.BINARY, "Acknowledged with A01."),
            (200, CONTENT_TYPE): OpenApiResponse(OpenApiTypes.BINARY, "Acknowledged before, under this key."),
            (400, CONTENT_TYPE): OpenApiResponse(OpenApiTypes.BINARY, "Refused with A02 and every fault."),
        },
    )
    def post(self, request: Request) -> HttpResponse:
        """Send a ReserveBid_MarketDocument. The answer is an Acknowledgement_MarketDocument."""
        user, document = caller(request), read_for_portal(self.body)
        try:
            submission, status = self.submit(partial(submit_document, document, source="API, XML"))
        except InputError as error:
            answer, status = rejection(document, error.faults, bsp=user.company, now=self.received_at), 400
        else:
            answer = acceptance(document, submission)
        return HttpResponse(answer, CONTENT_TYPE, status)


class ResultDocument(XmlAnswer):
    @extend_schema(responses={(200, CONTENT_TYPE): OpenApiResponse(OpenApiTypes.BINARY, "The document.")})
    def get(self, request: Request, market: str, delivery_date: date) -> HttpResponse:
        """Your result as a ReserveAllocationResult_MarketDocument, once it is final."""
        auction = auction_or_404(market, delivery_date)
        if not auction.is_final:
            raise Refused(404, "not_final", f"The result of {auction} is not final yet.")
        return HttpResponse(allocation_result(auction, caller(request).company), CONTENT_TYPE)
