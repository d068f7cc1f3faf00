name: neurogym
env: GoNogo-v0
options: {}  # the environment's arguments, as +task.options.NAME=VALUE
