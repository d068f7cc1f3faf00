learning_rate: 0.1    # at the start; it falls to 0 along a cosine
betas: [0.9, 0.99]    # Adam's decay rates
window: 12            # steps that a gradient reaches back, and between updates; null for all
batch_size: 64        # trials for each network
batches_per_epoch: 2  # each of whole trials
test_trials: 32       # for each network, in validation and again in the final test
clip_norm: null       # the largest norm of a gradient, for one network
rate_penalty: 0.0     # times the mean squared activity
weight_penalty: 0.0   # times the mean squared trained parameter
