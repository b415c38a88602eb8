"""IEC 62325 bid documents: reading one, taking it in, and acknowledging it."""
