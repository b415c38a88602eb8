"""An admin page that takes a file whole, or lists its faults and changes nothing."""

from collections.abc import Sequence

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from marketportal.markets.admin.pages import AdminPage
from marketportal.web import download
from tabular import InputError
from tabular.writing import Worksheet, write_workbook


class UploadPage(AdminPage):
    """Give it a `title`, an `intro` and `store`. With a `template_file` it also offers `template()`."""

    template_name = "markets/upload.html"
    accept = ".xlsx,.xlsm,.xls,.ods,.csv,.txt"
    template_file = ""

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
        file = request.FILES.get("file")
        try:
            if file is None:
                raise InputError("Choose a file to upload.")
            with transaction.atomic():
                summary = self.store(file.read(), file.name or "")
        except InputError as error:
            return self.render(error=error, faults=error.faults, file=file, status=400)
        messages.success(request, summary)
        return redirect(self.list_url)
