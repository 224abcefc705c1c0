"""Plain arithmetic, compiled to vector instructions. There is no statistics here.

numba has no vector `exp` or `log`, so its loops over particles stay scalar. Here a kernel's loops
are numba's, and its arithmetic is in *formulas*: ordinary Python functions that run once, at
compile time, on symbols that record LLVM instructions on eight doubles, the *lanes*. LLVM splits
those to fit the processor. Whatever a formula calls, a user's model included, is compiled with it.

    arithmetic   the operators and NumPy functions that a formula may use
    symbols      values that record instructions;  elementary: their exp and log
    dual         derivatives;  linalg: small matrices;  loops: loops within a formula
    logs         sums of terms that are known by their logs
    dependence   which inputs a function reads
    tables       records of named fields, eight entries to a block;  views: those in a formula
    bundles      a Python object as a kernel's argument
    random       eight random streams
    formula      the bridge to numba;  kernel: compilation and the disk cache
"""
