# Your own registered class. Add its arguments as +task.NAME=VALUE.
_target_: null  # the class, as MODULE.CLASS
