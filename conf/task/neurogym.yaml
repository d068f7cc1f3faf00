name: neurogym
env: DelayMatchSample-v0
options: {}  # the environment's arguments, as +task.options.NAME=VALUE
