"""A simulation study's report, laid out like the paper's Tables 1 to 4.

`report` writes every file from what the folder holds: its `tables`, its `plots`, and the `notes`
that a reader must have beside the numbers.
"""
