"""Where a file's values are.

A download has titles, footers and columns that are not data, and no two vendors agree on them. So
the layout is judged from the cells themselves, in this order:

    source          the bytes, from a file, an archive or an example
    rows            those bytes cut into rows of cells
    extent, table   the rows that are data, squared off under their names
    times           the columns that say when each row was observed
    columns         the rows of one security, and the columns that are series
    values          such a column as numbers
"""
