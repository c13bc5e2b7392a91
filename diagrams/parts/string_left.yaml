# The limiting cells are discharged ahead at the recent load, and the first to reach its cut-off is the weakest.
# The mean cell's voltage up to that point gives the energy.
format: 1
release: 0.3.0
title: Where a string's discharge will end
parameters:
  cut_off: {value: $cell.cut_off_voltage, unit: V}
  soc_limit: -0.1
  rated: nominal($cell.capacity)
inputs: {state: {size: any}, cells: {size: 8}, temperature: °C, load: A, peak: A, soc: "1", fade: "1"}
blocks:
  pairs: {type: demux, sizes: [2, 2, 2, 2]}
  cell: {type: charge_left, for_each: 2, model: parts/cell_of_pack, cut_off: $cut_off, soc_limit: $soc_limit, capacity: $rated}
  least: {type: reduce}
  weakest: {type: select}
  mean: {type: charge_left, model: parts/cell_of_pack, cut_off: $cut_off, capacity: $rated}
  share: {type: gain, gain: 1 / $rated, unit: "1"}
  end: {type: expression, formula: soc - share / (1 - fade), unit: "1"}
wires:
  - cells -> pairs
  - pairs.a -> cell.soc_shift
  - pairs.b -> cell.model.delta_resistance
  - pairs.c -> cell.model.delta_capacity
  - state -> cell.state, mean.state
  - temperature -> cell.temperature, mean.temperature
  - load -> cell.load, mean.load
  - peak -> cell.peak
  - cell.charge -> least
  - least.min -> mean.at_most, share
  - least.argmin -> weakest.which
  - pairs.d -> weakest.input
  - share -> end.share
  - soc -> end.soc
  - fade -> end.fade
outputs:
  cut_off_at: end.output  # The mean cell's SOC then. It stays true while charge flows, so this part may run slowly.
  mean_voltage: mean.mean_voltage
  weakest: weakest.output
