"""One table, in three forms.

A `TextTable` holds text that is already rounded, so the terminal, `latex` and `page` always show
the same digits. `figures` gives every plot one look, and saves it as PNG and PDF.
"""
