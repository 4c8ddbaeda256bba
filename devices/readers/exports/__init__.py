"""Readers for the text files that other recording programs export."""

TEXT_FORMATS = ()
"""Pairs of (recognises, read), to be tried before the plain table."""
