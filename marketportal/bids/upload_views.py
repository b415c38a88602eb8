"""Uploading a file, its preview, and the confirmation that submits it."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Role
from marketportal.bids.forms import seen_in
from marketportal.bids.models import Upload
from marketportal.bids.plan import Plan
from marketportal.bids.preview import SHOWN, grouped_faults, section_of
from marketportal.bids.stored import latest_mark
from marketportal.bids.submission import OvertakenError
from marketportal.bids.uploads import confirm_upload, keep_upload, preview_file, waiting_uploads
from marketportal.web import time_of_receipt
from tabular import Fault, InputError


@roles(Role.TRADER)
def upload(request: HttpRequest) -> HttpResponse:
    user, now = person(request), time_of_receipt(request)
    if request.method != "POST":
        return render(request, "bids/upload.html", {"uploads": waiting_uploads(user, now=now)})
    if (file := request.FILES.get("sheet")) is None:
        return _refusal(request, "", [Fault("choose a file to upload")])
    data, name, seen = file.read(), file.name or "", latest_mark(user.company)
    plan = preview_file(data, bsp=user.company, now=now)
    if plan.faults:
        return _refusal(request, name, plan.faults)
    return _preview(request, keep_upload(data, name=name, sender=user, now=now), plan, now, seen=seen)


@roles(Role.TRADER)
def preview(request: HttpRequest, token: UUID) -> HttpResponse:
    user, now = person(request), time_of_receipt(request)
    kept = user.uploads.filter(token=token).first()
    if kept is None:
        messages.error(request, "That file is no longer kept, and was not submitted now. Upload it again.")
        return redirect("upload")
    if kept.submission:
        return redirect(kept.submission)
    overtaken = []
    if "discard" in request.POST:
        kept.delete()
        messages.info(request, f"{kept} is discarded. Your bids stand as they were.")
        return redirect("upload")
    if request.method == "POST":
        try:
            return redirect(confirm_upload(kept, seen=seen_in(request.POST), received_at=now))
        except OvertakenError as error:
            overtaken = error.faults
        except InputError as error:
            kept.refresh_from_db()  # the first of two quick clicks may have gone through
            return (
                redirect(kept.submission)
                if kept.submission
                else _refusal(request, kept.name, error.faults, kept)
            )
    seen = latest_mark(user.company)
    plan = preview_file(bytes(kept.data), bsp=user.company, now=now)
    if plan.faults:
        return _refusal(request, kept.name, plan.faults, kept)
    return _preview(request, kept, plan, now, seen=seen, overtaken=overtaken)


def _preview(request: HttpRequest, kept: Upload, plan: Plan, now: datetime, **context: Any) -> HttpResponse:
    parts = sorted(plan.parts, key=lambda part: part.auction.gate_closes_at)
    sections = [section_of(part, kept.sender.company, now) for part in parts]
    context |= {
        "upload": kept,
        "counts": plan.counts,
        "sections": sections,
        "warnings": sum(section.warnings for section in sections),
    }
    return render(request, "bids/preview.html", context, status=409 if context.get("overtaken") else 200)


def _refusal(
    request: HttpRequest, name: str, faults: list[Fault], kept: Upload | None = None
) -> HttpResponse:
    causes = grouped_faults(faults)
    context = {
        "name": name,
        "faults": faults,
        "causes": causes[:SHOWN],
        "more": len(causes[SHOWN:]),
        "upload": kept,
    }
    return render(request, "bids/upload.html", context, status=400)
