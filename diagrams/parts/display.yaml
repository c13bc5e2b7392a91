# The SOC for the driver: 0 where the discharge will end, and 1 where the charger will. A cell that reaches its
# cut-off, or the end of a charge, overrules the estimate.
format: 1
release: 0.3.0
title: SOC for display
parameters:
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
inputs: {unclipped_soc: "1", cut_off_at: "1", full_at: "1", current: A, cell_voltage: {unit: V, size: any}}
blocks:
  ends:
    type: expression
    outputs: {soc: "1", empty: "1", voltage: V, offset: "1"}
    formula:
      - soc = (unclipped_soc - cut_off_at) / max(full_at - cut_off_at, 0.01)
      - voltage = max(cell_voltage)
      # A broken sense wire is not an empty cell. It reads far too low, or makes the next cell read too high.
      - empty = 0.5 * voltage < min(cell_voltage) <= $min_voltage and voltage < 1.17 * mean(cell_voltage)
      - offset = 0
  charger: {diagram: parts/full_charge, full_voltage: $max_voltage}
  display: {type: display_soc, capacity: nominal($cell.capacity)}
wires:
  - inputs -> ends, charger, display
  - ends -> charger, display
  - charger.full -> display.full
outputs:
  soc: display.display
