"""A command's module has a `main`, which takes the parsed arguments and returns the exit status.

The other modules are parts of `check`, `export` and `new`.
"""
