"""One thin file a command: parse, call, print.

A command imports the numerical packages inside its function, so that `peis --help` stays quick.
"""
