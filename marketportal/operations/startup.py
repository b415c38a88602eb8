"""What a server needs and a command on files does not."""

import sys

from django.conf import settings


def insist_on_settings() -> None:
    """End the process, unless it is the demo or has a secret key and a host name."""
    if settings.MISSING_SETTINGS and not settings.DEMO:
        sys.exit(
            f"marketportal does not start without {' and '.join(settings.MISSING_SETTINGS)} in its "
            "environment. See docs/deployment.md, or try `marketportal demo`."
        )
