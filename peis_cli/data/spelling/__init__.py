"""What one cell says, however it is spelt.

A cell such as 1,500 or 01/02/2024 can be read in two ways. The other cells of its column settle
which, or else the user must.

    numbers   decimal marks, digit groups, currency signs and marks for a missing value
    dates     dates and times
    names     what a column's name says that it holds
"""
