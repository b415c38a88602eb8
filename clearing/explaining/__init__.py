"""Why each bid was rejected, cut or paid as bid. It reads a case and its result, and solves nothing."""

from clearing.explaining.causes import explain
from clearing.explaining.reasons import Code, Reason

__all__ = ["Code", "Reason", "explain"]
