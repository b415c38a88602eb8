from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.http import require_safe

from marketportal.iec.writing import CONTENT_TYPE
from marketportal.transparency.answers import NoMatch, answer
from marketportal.transparency.documents import acknowledgement
from marketportal.transparency.query import read_query
from marketportal.web import download
from tabular import InputError


@require_safe
def api(request: HttpRequest) -> HttpResponse:
    try:
        query = read_query(request.GET.lists())
        return download(answer(query), name=f"{query.kind}.zip", content_type="application/zip")
    except NoMatch as error:
        causes, status = [str(error)], 200
    except InputError as error:
        causes, status = [fault.cause for fault in error.faults], 400
    # entsoe-py knows an acknowledgement by this content type, with no charset after it.
    return HttpResponse(acknowledgement(causes, now=timezone.now()), content_type=CONTENT_TYPE, status=status)
