"""A list that gains thousands of rows a day opens on the recent ones, since counting all would be slow."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import SEARCH_VAR, ChangeList
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

_DAYS = 7


def recent(since: Callable[[date], Q], *, unless: str) -> type[admin.SimpleListFilter]:
    """`since` finds the rows from a day on. A search, or a parameter that starts as `unless`, covers all."""

    class Recent(admin.SimpleListFilter):
        title = parameter_name = "days"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            named = request.GET.get(SEARCH_VAR) or any(name.startswith(unless) for name in request.GET)
            self._usual = "all" if named else "recent"
            return [("recent", f"From {_DAYS} days ago"), ("all", "All")]

        def value(self) -> str:
            return super().value() or self._usual

        def choices(self, changelist: ChangeList) -> Iterator[Any]:
            _, *own = super().choices(changelist)  # Django's first stands for no choice
            yield from own

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            if self.value() == "all":
                return queryset
            return queryset.filter(since(timezone.localdate() - timedelta(_DAYS)))

    return Recent
