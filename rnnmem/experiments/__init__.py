"""One function for each `experiment=`: `a/b` is `experiment` in the module `a.b`.

It takes a `Run` and the config's sections by name, and returns a `Result`.
"""
