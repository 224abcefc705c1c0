"""Results for people. Nothing here estimates anything.

Each kind of run has a module that turns its result into tables and figures, and `render` turns
those into text, LaTeX and a page. A report is made from what the folder holds, so `peis report`
can write it again at any time. `folders` finds the right module for a folder, and
`report` is how a result in Python prints and plots itself.
"""
