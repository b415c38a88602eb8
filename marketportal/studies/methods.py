from typing import Any

from marketportal.studies.joint import Joint
from marketportal.studies.method import Method
from marketportal.studies.models import Study
from marketportal.studies.monitoring.method import Monitoring
from marketportal.studies.what_if.method import WhatIf

METHODS: dict[str, Method[Any]] = {
    Study.Kind.WHAT_IF: WhatIf(),
    Study.Kind.JOINT: Joint(),
    Study.Kind.MONITORING: Monitoring(),
}
