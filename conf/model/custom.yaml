# Your own registered class. Add its arguments as +model.NAME=VALUE.
_target_: null  # the class, as MODULE.CLASS
