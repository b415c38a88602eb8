"""An admin page that takes a file whole, or lists its faults and changes nothing."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Sequence

from django.contrib import messages
from django.core.files.base import ContentFile
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from marketportal.markets.admin.pages import AdminPage
from marketportal.web import download
from tabular import InputError, limits
from tabular.writing import Worksheet, write_workbook

# A browser forgets the chosen file. A page that offers a second try can carry one this small as `kept`.
_KEPT_BYTES = 2**20


class UploadPage(AdminPage):
    """Give it a `title`, an `intro` and `store`. With a `template_file` it also offers `template()`."""

    template_name = "markets/upload.html"
    accept = ".xlsx,.xlsm,.xls,.ods,.csv,.txt"
    template_file = ""
    max_rows = limits.MAX_ROWS

    def max_rows_text(self) -> str:
        return f"{self.max_rows:,}"

    def store(self, data: bytes, name: str) -> str:
        """Store the file and say what it changed, or raise InputError. Runs in a transaction."""
        raise NotImplementedError

    def template(self) -> Sequence[Worksheet]:
        raise NotImplementedError

    def get(self, request: HttpRequest) -> HttpResponse:
        if self.template_file and "template" in request.GET:
            return download(write_workbook(self.template()), name=self.template_file)
        return self.render()

    def post(self, request: HttpRequest) -> HttpResponse:
        file = request.FILES.get("file") or _kept_file(request)
        data = file.read() if file else b""
        try:
            if file is None:
                raise InputError("Choose a file to upload.")
            with transaction.atomic():
                summary = self.store(data, file.name or "")
        except InputError as error:
            kept = urlsafe_b64encode(data).decode() if len(data) <= _KEPT_BYTES else ""
            return self.render(error=error, faults=error.faults, file=file, kept=kept, status=400)
        messages.success(request, summary)
        return redirect(self.list_url)


def _kept_file(request: HttpRequest) -> "ContentFile[bytes] | None":
    try:
        return ContentFile(urlsafe_b64decode(request.POST["kept"]), request.POST["kept_name"])
    except (KeyError, ValueError):
        return None
