"""Fails any test in which an operator's request writes to a table and leaves nothing in the audit log."""

import re

from django.apps import apps
from django.db import connection
from django.db.models.signals import post_save

from marketportal.audit.models import Change
from marketportal.audit.recording import is_logged

_WRITE = re.compile(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "(\w+)"')


def unlogged_writes(respond):
    models = {model._meta.db_table: model for model in apps.get_models() if not model._meta.proxy}

    def middleware(request):
        written, saved = set(), set()

        def note(execute, sql, params, many, context):
            answer = execute(sql, params, many, context)
            model = (match := _WRITE.match(sql)) and models.get(match[1])
            if model and is_logged(model) and (sql.startswith("INSERT") or context["cursor"].rowcount):
                written.add(model)
            return answer

        def note_save(sender, **_):
            saved.add(
                sender._meta.concrete_model
            )  # the log sees each save, and skips one that changes nothing

        post_save.connect(note_save)
        with connection.execute_wrapper(note):
            response = respond(request)
        post_save.disconnect(note_save)
        if response.status_code == 302:
            unlogged = [m for m in written - saved if not Change.objects.filter(kind=m._meta.verbose_name)]
            assert not unlogged, f"wrap the bulk write of {unlogged} in `audited`"
        return response

    return middleware
