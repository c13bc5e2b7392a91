# A filter's unknowns as a BMS reports them. A cell does not age while it rests, so its health is held there.
format: 1
release: 0.2.0
title: SOC and health from a filter's unknowns
parameters:
  rest_rate: {value: 0.033, min: 0, doc: "The current, in C, below which the cell rests"}
  least_std: {value: 0.002, min: 0, doc: How well a full charge repeats itself}
  least_fade_std: {value: 0.01, min: 0, doc: A fade this small is hidden by the errors of the OCV}
  unseen_fade: {value: 0.5, min: 0, doc: "The fade that may be missed, as a part of what was found"}
  rated: nominal($cell.capacity)
inputs: {current: A, soc: "1", soc_std: "1", offset: "1", fade: "1", fade_std: "1", growth: "1", as_new: "1"}
blocks:
  current_offset: {type: gain, gain: $rated, unit: A}
  flow: {type: expression, formula: abs(current - offset), unit: A}
  loaded: {type: compare, relation: ">", threshold: $rest_rate * $rated}
  left: {type: expression, formula: 1 - fade, unit: "1"}
  health: {type: hold, initial: 1}
  capacity_ah: {type: gain, gain: $rated, unit: Ah}
  # Lost lithium shortens one end of the OCV more than the other, so cycles in a part of the range show a part of the fade.
  missed: {type: gain, gain: $unseen_fade, unit: "1"}
  hidden: {type: constant, value: $least_fade_std, unit: "1"}
  spread: {type: expression, formula: "sqrt(std**2 + missed**2 + hidden**2)", unit: "1"}
  spread_ah: {type: gain, gain: $rated, unit: Ah}
  factor: {type: expression, formula: (1 + growth) / (1 - fade), unit: "1"}
  held_factor: {type: hold, initial: 1}
  ohms: {type: gain, gain: nominal($cell.all_day.r0), unit: ohm}
  least: {type: constant, value: $least_std, unit: "1"}
  fraction: {type: limit, low: 0, high: 1}
  # While an aged cell's capacity is being learnt, the band also covers what that means for the charge taken out.
  band: {type: expression, formula: "sqrt(std**2 + least**2 + ((1 - as_new) * (1 - soc) * fade_std)**2)", unit: "1"}
wires:
  - offset -> current_offset -> flow.offset
  - current -> flow.current
  - flow -> loaded -> health.enable, held_factor.enable
  - fade -> left, factor.fade, missed
  - left -> health -> capacity_ah
  - fade_std -> spread.std
  - missed -> spread.missed
  - hidden -> spread.hidden
  - spread -> spread_ah, band.fade_std
  - growth -> factor.growth
  - factor -> held_factor -> ohms
  - soc -> fraction -> band.soc
  - soc_std -> band.std
  - least -> band.least
  - as_new -> band.as_new
outputs:
  state_of_charge: fraction.output
  band: band.output
  current_offset: current_offset.output
  resistance: ohms.output
  capacity: capacity_ah.output
  capacity_std: spread_ah.output
  soh: health.output
