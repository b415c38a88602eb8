from django.conf import settings
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES
from marketportal.explanations.asking import TooMany, ask_for_proof, recent_requests, skipped_or_404
from marketportal.explanations.proving import TIME_LIMIT_SECONDS


@roles(*BSP_ROLES)
def proof(request: HttpRequest, bid: int, period: int) -> HttpResponse:
    user, now = person(request), timezone.now()
    skipped = skipped_or_404(user.company, bid=bid, period=period)
    if request.method == "POST":
        if not user.may_bid:
            raise PermissionDenied
        try:
            ask_for_proof(skipped, trader=user, now=now)
        except TooMany as error:
            messages.error(request, str(error))
        return redirect("proof", bid, period)
    proof = skipped.proof()
    context = {
        "skipped": skipped,
        "bid": skipped.bid,
        "proof": proof,
        "seconds": int((now - proof.started_at).total_seconds()) if proof and proof.started_at else 0,
        "time_limit": TIME_LIMIT_SECONDS,
        "allowed": settings.PROOFS_PER_DAY,
        "left": max(0, settings.PROOFS_PER_DAY - len(recent_requests(user.company, now=now))),
    }
    return render(request, "explanations/proof.html", context)
