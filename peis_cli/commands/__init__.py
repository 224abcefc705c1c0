"""One thin file a command: parse, call, print.

A command imports the numerical packages inside its function, so that `peis --help` stays quick.

    main               the list of commands, and the one place where errors become exit statuses
    options, reading   the flags that several commands share
    console            how a command calls its Python function, and shows the result
"""
