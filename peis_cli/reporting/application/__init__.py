"""An experiment's report, laid out like the paper's Tables 5 to 8.

`report` writes every file from what the folder holds, and `tables` has the rows of each kind.
Where the settings are the paper's, its own figures stand beside ours.
"""
