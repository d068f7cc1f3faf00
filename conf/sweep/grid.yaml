x: null            # the key to sweep
x_values: null     # [a,b,c], or START:STOP:COUNT with both ends included
y: null            # a second key, or null
y_values: null     # as x_values
n_jobs: 1          # with -m, the jobs that share the points
job: null          # which of them this is; -m sets it
merge_only: false  # with resume=, write the report from the shards and compute nothing
