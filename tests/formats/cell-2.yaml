format: 2
release: 0.3.0
capacity: 2.5
ocv: {soc: [0, 0.5, 1], values: [3.0, 3.7, 4.2]}
r0: 0.03
r1: 0.01
tau1: 5
hysteresis: 0.01
diffusion_depth: 0.01
charge_ratio: 1.2
two_rc: {r0: 0.04}
ageing:
  ocv: {soc: [0, 1], health: [0.7, 1], values: [[-0.06, 0], [0, 0]]}
  resistance: {health: [0.7, 1], values: [1.6, 1]}
  error: {health: [0.7, 1], values: [0.012, 0]}
  resistance_spread: 0.05
  capacity_spread: 0.01
  fade_per_cycle: 0.0004
