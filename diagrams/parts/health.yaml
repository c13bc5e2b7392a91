# A filter's unknowns as a BMS reports them. A cell does not age while it rests, so its health is held there.
format: 1
release: 0.3.0
title: SOC and health from a filter's unknowns
parameters:
  rest_rate: {value: 0.033, min: 0, doc: "The current, in C, below which the cell rests"}
  least_std: {value: 0.002, min: 0, doc: How well a full charge repeats itself}
  least_fade_std: {value: 0.01, min: 0, doc: A fade this small is hidden by the errors of the OCV}
  unseen_fade: {value: 0.5, min: 0, doc: "The fade that may be missed, as a part of what was found"}
  rated: nominal($cell.capacity)
inputs: {current: A, soc: "1", soc_std: "1", offset: "1", fade: "1", fade_std: "1", growth: "1", as_new: "1"}
blocks:
  report:
    type: expression
    states: {soh: 1, factor: 1}
    outputs: {soc: "1", soc_std: "1", current_offset: A, resistance: ohm, capacity: Ah, capacity_std: Ah, soh: "1"}
    formula:
      - current_offset = offset * $rated
      - loaded = abs(current - current_offset) > $rest_rate * $rated
      - soh = where(loaded, 1 - fade, soh)
      - factor = where(loaded, (1 + growth) / (1 - fade), factor)
      - capacity = soh * $rated
      - resistance = factor * nominal($cell.all_day.r0)
      # Lost lithium shortens one end of the OCV more than the other, so cycles in a part of the range show a part of the fade.
      - spread = sqrt(fade_std**2 + ($unseen_fade * fade)**2 + $least_fade_std**2)
      - capacity_std = spread * $rated
      - soc = clip(soc, 0, 1)
      # While an aged cell's capacity is being learnt, the band also covers what that means for the charge taken out.
      - soc_std = sqrt(soc_std**2 + $least_std**2 + ((1 - as_new) * (1 - soc) * spread)**2)
wires:
  - inputs -> report
outputs:
  state_of_charge: report.soc
  band: report.soc_std
  current_offset: report.current_offset
  resistance: report.resistance
  capacity: report.capacity
  capacity_std: report.capacity_std
  soh: report.soh
