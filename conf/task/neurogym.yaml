name: neurogym
env: GoNogo-v0  # the environment's name
options: {}     # the environment's arguments, as +task.options.NAME=VALUE
