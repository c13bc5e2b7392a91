# The model for a filter that takes another estimate of SOC as its measurement.
format: 1
release: 0.3.0
title: Coulomb counter whose SOC is measured
parameters:
  soc0: 1.0
inputs: [current, temperature]
blocks:
  counter: {type: coulomb_counter, capacity: $cell.capacity, charge_efficiency: $cell.charge_efficiency, soc0: $soc0}
wires:
  - inputs -> counter
outputs:
  soc: counter.soc
  reading: counter.soc
