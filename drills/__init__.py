"""Loads and breaks a scratch installation of real processes. See docs/reliability.md."""
