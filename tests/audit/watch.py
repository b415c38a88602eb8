"""Fails any test in which an operator's request writes to a table and leaves nothing in the audit log."""

import re

from django.apps import apps
from django.db import connection

from marketportal.audit.models import Change
from marketportal.audit.recording import is_logged

_WRITE = re.compile(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "(\w+)"')


def unlogged_writes(respond):
    models = {model._meta.db_table: model for model in apps.get_models()}

    def middleware(request):
        written = set()

        def note(execute, sql, params, many, context):
            answer = execute(sql, params, many, context)
            model = (match := _WRITE.match(sql)) and models.get(match[1])
            if model and is_logged(model) and (sql.startswith("INSERT") or context["cursor"].rowcount):
                written.add(model)
            return answer

        with connection.execute_wrapper(note):
            response = respond(request)
        if written and response.status_code == 302:
            unlogged = [
                model for model in written if not Change.objects.filter(kind=model._meta.verbose_name)
            ]
            assert not unlogged, "wrap the bulk write in `audited`"
        return response

    return middleware
