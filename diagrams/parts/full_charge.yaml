# A cell that stays at the charger's voltage with little current is full, but for what the taper would still add.
format: 1
release: 0.3.0
title: End of a full charge
parameters:
  end_rate: {value: 0.08, min: 0, doc: "The current, in C, below which a charge is nearly over"}
  tolerance: {value: 0.012, unit: V, min: 0, doc: How far below the cell's full_voltage the reading may be}
  duration: {value: 120, unit: s, min: 0, doc: For how long both must hold}
inputs: {current: A, voltage: V, offset: "1"}
blocks:
  reading: {type: gain, gain: 1 / nominal($cell.capacity), unit: "1"}
  last_offset: {type: delay}
  rate: {type: sum, signs: "+-"}
  at_top: {type: compare, relation: ">", threshold: $cell.full_voltage - $tolerance}
  end_rate: {type: constant, value: $end_rate, unit: "1"}
  ending: {type: expression, formula: at_top and abs(rate) < end_rate, unit: "1"}
  timer: {type: timer, duration: $duration}
  taper: {type: gain, gain: $cell.taper_time / 3600, unit: "1"}
  soc: {type: expression, formula: "1 + min(taper, 0)", unit: "1"}
wires:
  - current -> reading -> rate.a
  - offset -> last_offset -> rate.b
  - rate -> ending.rate, taper
  - voltage -> at_top -> ending.at_top
  - end_rate -> ending.end_rate
  - ending -> timer
  - taper -> soc
outputs:
  full: timer.done
  soc: soc.output
