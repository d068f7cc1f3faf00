"""The attractor network with depressing synapses."""

PAPER = "Ballintyn, Shlaer & Miller 2019"
