name: neurogym
env: GoNogo-v0  # a task's name; or, to learn several, a list or a collection such as yang19
options: {}     # every environment's arguments, as +task.options.NAME=VALUE; times in ms
