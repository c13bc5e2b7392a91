# The SOC for the driver: 0 where the discharge will end, and 1 where the charger will. The cells' own voltages have
# the last word on both.
format: 1
release: 0.3.0
title: SOC for display
parameters:
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
inputs: {soc: "1", cut_off_at: "1", full_at: "1", current: A, lowest: V, mean: V, highest: V}
blocks:
  usable: {type: expression, formula: "(soc - empty) / max(full - empty, 0.01)", unit: "1"}
  # A broken sense wire is not an empty cell. It reads far too low, or makes the next cell read too high.
  empty: {type: expression, formula: cut_off and lowest > 0.5 * highest and highest < 1.17 * mean}
  cut_off: {type: compare, relation: "<=", threshold: $min_voltage}
  no_offset: {type: constant, value: 0, unit: "1"}
  charger: {diagram: parts/full_charge, at_top.threshold: $max_voltage - 0.012}
  display: {type: display_soc, capacity: nominal($cell.capacity)}
wires:
  - soc -> usable.soc
  - cut_off_at -> usable.empty
  - full_at -> usable.full
  - usable -> display.soc
  - current -> display.current, charger.current
  - highest -> charger.voltage
  - no_offset -> charger.offset
  - lowest -> cut_off, empty.lowest
  - highest -> empty.highest
  - mean -> empty.mean
  - cut_off -> empty.cut_off
  - empty -> display.empty
  - charger.full -> display.full
outputs:
  display: display.display
