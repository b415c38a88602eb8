from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import linebreaksbr
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.auctions.operators import tsos_of
from marketportal.transparency.models import Posting
from marketportal.transparency.posting import post_again


@admin.register(Posting)
class PostingAdmin(ReadOnlyAdmin[Posting]):
    list_display = ["auction", "platform", "state", "documents", "tried_at", "due_at", "causes"]
    list_display_links = None
    list_filter = ["state", "platform"]
    list_select_related = ["auction__series"]
    actions: Any = ["try_again"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        unset = " or ".join(label for code, label in Posting.Platform.choices if code not in settings.POST_TO)
        subtitle = f"No address is set for {unset}, so nothing is posted there." if unset else None
        return super().changelist_view(
            request, {"title": "Postings to ENTSO-E and NUCS", "subtitle": subtitle}
        )

    @admin.display(description="documents delivered")
    def documents(self, row: Posting) -> int:
        return len(row.delivered)

    @admin.display(description="cause")
    def causes(self, row: Posting) -> str:
        return linebreaksbr(row.answer)

    @admin.action(description="Try again now")
    def try_again(self, request: HttpRequest, postings: QuerySet[Posting]) -> None:
        operator = person(request)
        own = [row.pk for row in postings if any(operator.acts_for(tso.pk) for tso in tsos_of(row.auction))]
        count = post_again(postings.filter(pk__in=own), now=timezone.now())
        others = " The others are under way, have no address, or are not of your markets."
        self.message_user(request, f"Queued {count} of {len(postings)}.{others * (count < len(postings))}")
