"""The Python functions, which the commands call too.

A function checks its arguments, makes its job's settings once, hands them down, and returns a
result that prints and plots itself. Each file is imported only when one of its functions is used.

    read, simulate, loglik, infer, prediction, stored   the functions
    problem      the model and the data that most of them take
    arguments    each argument as a plain type, or its refusal
    docstrings   what a `$name` in a docstring stands for
"""
