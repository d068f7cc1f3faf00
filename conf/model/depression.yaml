name: depression
n_excitatory: 100
self_weight: 89.0
self_spread: 0.0     # self-weights are uniform from (1 - spread) to 1 times self_weight
cross_weight: 0.342  # the largest; 0 removes the cross-connections
e_to_i: 0.665
i_to_e: -540.0
threshold: 6.0
inhibitory_threshold: 10.0
depression: true
noise: 0.0           # sigma; the paper's noisy figures use 0.002
start_on: 0.0        # the fraction of units that are on at the start
tau_rate: 0.01       # s, as are the rest
tau_gating: 0.05
tau_inhibitory_gating: 0.005
tau_depression: 0.5
dt: 0.001
