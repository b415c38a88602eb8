"""The proof for a bid that was left out below the price."""

from math import ceil

from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from clearing.explaining.proof import Finding
from marketportal.accounts.models import BSP_ROLES, Role
from marketportal.api.access import caller
from marketportal.explanations.asking import TooMany, ask_for_proof, skipped_or_404
from marketportal.explanations.models import Proof


class ProofSerializer(serializers.ModelSerializer[Proof]):
    bid_id = serializers.CharField(source="bid.name")
    finding = serializers.ChoiceField([finding.value for finding in Finding], allow_blank=True)

    class Meta:
        model = Proof
        fields = ["bid_id", "state", "asked_at", "started_at", "finding", "text", "added_cost"]


class OneProof(APIView):
    roles = BSP_ROLES
    sender_roles = (Role.TRADER,)

    @extend_schema(responses=ProofSerializer)
    def get(self, request: Request, bid: int, period: int) -> Response:
        """A proof that your company has asked for. The path stands in the reasons of a result."""
        proof = skipped_or_404(caller(request).company, bid=bid, period=period).proof()
        if proof is None:
            raise Http404
        return Response(ProofSerializer(proof).data)

    @extend_schema(
        request=None,
        responses={
            202: OpenApiResponse(ProofSerializer, "It is being worked out. Fetch it from this path."),
            200: OpenApiResponse(ProofSerializer, "It was worked out before."),
        },
    )
    def post(self, request: Request, bid: int, period: int) -> Response:
        """Have the auction cleared again with this bid forced in. The result stays as it is."""
        trader, now = caller(request), timezone.now()
        try:
            proof = ask_for_proof(
                skipped_or_404(trader.company, bid=bid, period=period), trader=trader, now=now
            )
        except TooMany as error:
            raise Throttled(ceil((error.until - now).total_seconds()), str(error)) from None
        return Response(ProofSerializer(proof).data, 202 if proof.is_pending else 200)
