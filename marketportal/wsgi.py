import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")
_django = get_wsgi_application()

from marketportal.operations.reception import Reception  # noqa: E402  # it needs the models
from marketportal.operations.startup import insist_on_settings  # noqa: E402

insist_on_settings()
import_module(settings.ROOT_URLCONF)  # now, and not while the first bid waits
application = Reception(_django, desks=settings.WEB_THREADS)
