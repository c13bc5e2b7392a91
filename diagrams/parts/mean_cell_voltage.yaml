# Where the curve bends, the mean of the cells' voltages is not the voltage of the mean cell. This subtracts the
# difference, as the last estimates give it. Cells of the string that have no reading are taken to be like the mean one.
format: 1
release: 0.3.0
title: Voltage of the mean cell
inputs: {voltage: V, series: "1", curve: {unit: V, size: any}, delta_soc: {unit: "1", size: any}, by_soc: {unit: V, size: any}}
blocks:
  deltas: reduce
  at_mean: curve_at
  bow: {type: expression, formula: (mean(by_soc) - at_mean) * size(by_soc) / series, unit: V}
  last_bow: delay
  mean_cell: {type: sum, signs: "+-"}
wires:
  - inputs -> at_mean, bow
  - delta_soc -> deltas
  - deltas.mean -> at_mean.delta
  - at_mean -> bow -> last_bow -> mean_cell.b
  - voltage -> mean_cell.a
outputs:
  voltage: mean_cell.output
