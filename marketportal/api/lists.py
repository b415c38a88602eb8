"""Paging and filtering. A list's queryset needs an order in which no two rows tie."""

from typing import Any

from django.db.models import QuerySet
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000
    page_size_query_description = f"Rows per page: {page_size} by default, and at most {max_page_size}."


class Filters(DjangoFilterBackend):  # type: ignore[misc]  # django-filter has no annotations
    """Refuses a parameter that it does not know, since a mistyped filter would return every row."""

    def filter_queryset(self, request: Request, queryset: QuerySet[Any], view: Any) -> Any:
        filterset = self.get_filterset_class(view, queryset)
        known = [*(filterset.base_filters if filterset else ()), "page", "page_size"]
        if unknown := [name for name in request.query_params if name not in known]:
            raise ValidationError(dict.fromkeys(unknown, f"no such parameter; there are {', '.join(known)}"))
        return super().filter_queryset(request, queryset, view)
