# The two cells that may end a discharge, or with a direction of -1 a charge: the one that has the least charge to go,
# and the one whose voltage limit allows the least current. `cells` holds, in pairs, their differences and their numbers.
format: 1
release: 0.2.0
title: Cells that limit a string
parameters:
  direction: 1
  voltage_limit: {value: $cell.cut_off_voltage, unit: V}
inputs:
  soc: "1"
  delta_soc: {unit: "1", size: any}
  delta_resistance: {unit: "1", size: any}
  delta_capacity: {unit: "1", size: any}
  by_soc: {unit: V, size: any}
  open_circuit: {unit: V, doc: Of the mean cell}
blocks:
  sign: {type: constant, value: $direction}
  limit: {type: constant, value: $voltage_limit, unit: V}
  to_go: {type: expression, formula: ((1 - sign) / 2 + sign * (soc + delta)) / (1 + capacity), unit: "1"}
  headroom: {type: expression, formula: sign * (ocv + by_soc - limit) / (1 + resistance), unit: V}
  nearest: {type: reduce}
  tightest: {type: reduce}
  which: {type: mux}
  socs: {type: select}
  resistances: {type: select}
  capacities: {type: select}
  cells: {type: mux, count: 4}
  end: {type: expression, formula: soc - sign * to_go, unit: "1"}
wires:
  - sign -> to_go.sign, headroom.sign, end.sign
  - soc -> to_go.soc, end.soc
  - delta_soc -> to_go.delta, socs.input
  - delta_capacity -> to_go.capacity, capacities.input
  - delta_resistance -> headroom.resistance, resistances.input
  - by_soc -> headroom.by_soc
  - open_circuit -> headroom.ocv
  - limit -> headroom.limit
  - to_go -> nearest
  - headroom -> tightest
  - nearest.argmin -> which.a
  - tightest.argmin -> which.b
  - which -> socs.which, resistances.which, capacities.which, cells.d
  - socs -> cells.a
  - resistances -> cells.b
  - capacities -> cells.c
  - nearest.min -> end.to_go
outputs:
  cells: cells.output
  end: end.output  # The mean cell's SOC at which the first cell is at 0, or at 1.
  first: nearest.argmin
