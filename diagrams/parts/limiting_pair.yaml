# The two cells that may end a discharge, or with a direction of -1 a charge: the one that has the least charge to go,
# and the one whose voltage limit allows the least current. `end` is the mean cell's SOC when the first is at 0, or at 1.
format: 1
release: 0.3.0
title: Cells that limit a string
parameters:
  direction: 1
  voltage_limit: {value: $cell.cut_off_voltage, unit: V}
inputs:
  soc: "1"
  delta_soc: {unit: "1", size: any}
  delta_soc_std: {unit: "1", size: any}
  delta_resistance: {unit: "1", size: any}
  delta_capacity: {unit: "1", size: any}
  by_soc: {unit: V, size: any}
  open_circuit: {unit: V, doc: The mean cell's OCV}
blocks:
  pair:
    type: expression
    outputs: {cell: "1", delta_soc: "1", delta_resistance: "1", delta_capacity: "1", end: "1"}
    formula:
      - to_go = ((1 - $direction) / 2 + $direction * (soc + delta_soc)) / (1 + delta_capacity)
      - headroom = $direction * (open_circuit + by_soc - $voltage_limit) / (1 + delta_resistance)
      - end = soc - $direction * min(to_go)
      - cell = [argmin(to_go), argmin(headroom)]
      # Another cell may be the true first. The extreme of n uncertain ones lies about ½·√(ln n) deviations further.
      - delta_soc = delta_soc[cell] - $direction * sqrt(log(size(delta_soc))) / 2 * delta_soc_std[cell]
      - delta_resistance = delta_resistance[cell]
      - delta_capacity = delta_capacity[cell]
wires:
  - inputs -> pair
outputs:
  cell: pair.cell
  delta_soc: pair.delta_soc
  delta_resistance: pair.delta_resistance
  delta_capacity: pair.delta_capacity
  end: pair.end
