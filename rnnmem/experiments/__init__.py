"""One function for each `experiment=`: `a/b` is `experiment` in the module `a.b`.

It takes a `Run` and the config's sections by name, and returns a `Result`. The package `a` may
name the `PAPER` that its reports refer to, and say that it `TAKES_CHECKPOINT` without training.
"""
