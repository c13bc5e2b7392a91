# With network-1.npz, a sample of weights in format 1. Neither file may change: later versions must still read them.
format: 1
inputs: [current, voltage]
blocks:
  drop: {type: gain, gain: 0.05}
  network: {type: feed_forward, inputs: [drop, voltage], hidden: 3}
wires:
  - current -> drop -> network.drop
  - voltage -> network.voltage
outputs:
  soc: network.output
