# This simulates a discharge of the limiting cells at the recent load. The first to reach its cut-off is the weakest.
# The mean cell's voltage up to that point gives the energy.
format: 1
release: 0.3.0
title: Where a string's discharge will end
parameters:
  cut_off: {value: $cell.cut_off_voltage, unit: V}
  soc_limit: -0.1
  rated: nominal($cell.capacity)
inputs: {state: {size: any}, state_soc: "1", state_fade: "1", temperature: °C, load: A, peak: A,
         cell: {size: 2}, delta_soc: {size: 2}, delta_resistance: {size: 2}, delta_capacity: {size: 2}}
blocks:
  cells: {type: charge_left, for_each: 2, model: parts/cell_of_pack, cut_off: $cut_off, soc_limit: $soc_limit, capacity: $rated}
  first:
    type: expression
    outputs: {at_most: Ah, weakest: "1", cut_off_at: "1"}
    formula:
      - at_most = min(charge)
      - weakest = cell[argmin(charge)]
      # This is the mean cell's SOC at that cut-off. It hardly changes as charge flows, so this part may run slowly.
      - cut_off_at = state_soc - at_most / ($rated * (1 - state_fade))
  mean: {type: charge_left, model: parts/cell_of_pack, cut_off: $cut_off, capacity: $rated}
buses:
  steady: [state, temperature, load, first.at_most]
wires:
  - inputs -> cells, first
  - delta_soc -> cells.soc_shift
  - delta_resistance -> cells.model.delta_resistance
  - delta_capacity -> cells.model.delta_capacity
  - cells.charge -> first
  - steady -> mean
outputs:
  cut_off_at: first.cut_off_at
  mean_voltage: mean.mean_voltage
  weakest: first.weakest
