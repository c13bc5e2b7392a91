# The blocks that look ahead run this model for one cell of a pack. It is the model of `recommended`, whose estimates
# arrive by name, plus this cell's differences from the mean cell. Its input is the true current, with no offset.
format: 1
release: 0.3.0
title: Mean cell with one cell's differences
parameters:
  delta_resistance: {value: 0.0, unit: "1", doc: "The cell's resistance over the mean cell's, minus 1"}
  delta_capacity: {value: 0.0, unit: "1", doc: "The mean cell's capacity over this cell's, minus 1"}
  growth: 0.0
  past_load: 0.0
  last_load: 0.0
  branch: 0.0
  knots: [0, 0, 0, 0, 0]
  soc0: 1.0
inputs: [current, temperature]
blocks:
  no_offset: {type: constant, value: 0, unit: "1"}
  mean:
    diagram: parts/cell_with_unknowns
    capacity_factor: 1 / (1 + $delta_capacity)
    resistance_factor: 1 + $delta_resistance
    growth: $growth
    knots: $knots
    past_load: $past_load
    last_load: $last_load
    branch: $branch
wires:
  - inputs -> mean
  - no_offset -> mean.logged
outputs:
  voltage: mean.voltage
  soc: mean.soc
