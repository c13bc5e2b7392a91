# This turns a filter's states into the figures that a BMS reports. The health is held while the cell rests.
format: 1
release: 0.3.0
title: SOC and health from a filter's unknowns
parameters:
  rest_rate: {value: 0.033, min: 0, doc: "The current, in C, below which the cell rests"}
  cycle_scatter: {value: 0.01, min: 0, doc: The relative scatter of the Ah from one discharge to the next}
  departure_noise: {value: 0.004, min: 0, doc: "Process noise of the usable capacity about the path of ageing, per √cycle"}
  gain_error: {value: 0.005, min: 0, doc: "The current sensor's error of gain, which no number of cycles averages out"}
  unresolved: {value: 0.5, min: 0, doc: The part of the spread of ageing that the filter has no state for}
  rated: nominal($cell.capacity)
inputs: {current: A, voltage: V, temperature: °C, soc: "1", soc_std: "1", offset: "1", fade: "1", fade_std: "1", growth: "1",
         covariance: {size: 16, doc: "The covariance of soc, fade, growth and offset"}, knots: {size: 5}, as_new: "1", cycles: "1",
         mismatch: "1", full: "1", logged: "1", new_battery: {default: 0}}
blocks:
  report:
    type: expression
    states: {soh: 1, soh_std: 0.03, factor: 1}
    outputs: {soc: "1", soc_std: "1", current_offset: A, resistance: ohm, capacity: Ah, capacity_std: Ah, soh: "1", is_loaded: "1",
              taken_out: Ah}
    formula:
      - current_offset = offset * $rated
      - is_loaded = abs(current - current_offset) > $rest_rate * $rated
      - soh = where(is_loaded or new_battery, 1 - fade, soh)
      - soh_std = where(is_loaded or new_battery, fade_std, soh_std)
      - factor = where(is_loaded or new_battery, (1 + growth) * $cell.ageing.resistance(soc=0.5, health=soh), factor)
      - capacity = soh * $rated
      # The spread is read at the health that the cycle count implies, if that is lower than the estimate.
      - age = min(soh, 1 - $cell.ageing.fade_per_cycle * cycles)
      # The knots are the OCV's error in standard deviations. If they are large, the capacity's spread grows in proportion.
      - spread = $cell.ageing.capacity_spread(health=age) * max(1, 1.5 * sqrt(mean(knots**2)))
      - capacity_std = hypot(soh_std, spread) * $rated
      - resistance = factor * nominal($cell.r0)
      - taken_out = (1 - soc) * (1 - fade) * $rated
      # For an aged cell, soc_std is widened to cover the Ah taken out, where that is less certain than the SOC.
      - depth = (1 - soc) / (1 - fade)
      - further = max(depth**2 * fade_std**2 + 2 * depth * covariance[1], 0)
      # The filter has no state for what ageing does to the OCV between the knots, so that error never averages out.
      # It limits the SOC from the voltage, and the capacity's spread limits the count from full. The two variances
      # combine as those of two independent readings do.
      - slope = ($cell.ocv(soc=soc + 0.05, temperature=temperature) - $cell.ocv(soc=soc - 0.05, temperature=temperature)) / 0.1
      - by_voltage = ($unresolved * $cell.ageing.error(soc, health=age) / max(slope, 1e-3))**2
      - by_count = ($unresolved * (1 - soc) * spread)**2
      - soc_std = sqrt(soc_std**2 + (1 - as_new)**2 * (further + by_voltage * by_count / (by_voltage + by_count + 1e-12)))
      - soc = clip(soc, 0, 1)
  # The filter moves its SOC and its offset to explain the voltage, so the Ah delivered come from a plain count since full.
  count:
    type: expression
    states: {at_rest: 0, counted: missing()}
    outputs: {delivered: Ah}
    formula:
      - is_resting = logged and not is_loaded and voltage < 0.995 * $cell.full_voltage
      - at_rest = at_rest + (current - at_rest) * is_resting * min(dt / 60, 1)
      # What the sensor reads at rest may be a small load, so the lesser of the two offsets is taken.
      - zero = where(abs(at_rest) < abs(current_offset), at_rest, current_offset)
      - counted = where(full, taken_out, counted + (current - zero) * logged * dt / 3600)
      - delivered = where(abs(counted - taken_out) < 0.04 * $rated, counted, taken_out)
  # A scalar Kalman filter for how far the usable capacity is from the path of ageing. Each cut-off is a reading of it.
  usable:
    type: expression
    states: {departure: 0, variance: 1, is_armed: 0, ambient: missing()}
    outputs: {usable_capacity: Ah, usable_capacity_std: Ah}
    formula:
      - when_new = $cell.usable_capacity(temperature=$cell.reference_temperature, current=$cell.reference_current)
      - departure = where(new_battery, 0, departure)
      - grown = where(new_battery, 1, variance + $departure_noise**2 * max(cycles - previous(cycles), 0))
      - ambient = where(is_loaded and ambient < temperature, ambient, temperature)
      # A cell file that never saw its cut-off has only a guess for it, which must not be taken for the end of a discharge.
      - margin = where(is_loaded and current > 0, min(voltage / max($cell.shown.cut_off_voltage, 0.1) - 1, 1), 1)
      # A steady load may be switched off between two readings. It counts if a few more would have reached the cut-off.
      - is_near = abs(current - previous(current)) < 0.05 * current and margin < min(0.05, 4 * (previous(margin) - margin))
      - is_empty = is_armed and not mismatch and (margin < 0.002 or (previous(is_near) and not is_loaded))
      - load = max(current, previous(current))
      - is_armed = soc > 0.4 or (is_armed and not is_empty)
      - reading = delivered / $cell.usable_capacity(temperature=ambient, current=load) - soh
      # The reading's variance grows with the distance from the reference current and temperature.
      - unlike = [0.05 * (load / $cell.reference_current - 1), 0.003 * (ambient - $cell.reference_temperature)]
      - R = $cycle_scatter**2 + sum(unlike**2)
      # P is raised if the reading would otherwise be more than three standard deviations off.
      - P = max(min(grown, (capacity_std / $rated)**2), where(is_empty, (reading - departure)**2 / 9 - sum(unlike**2), 0))
      - K = where(is_empty, P / (P + R), 0)
      - departure = departure + K * (reading - departure)
      - variance = where(is_empty, (1 - K) * P, grown)
      - usable_capacity = (soh + departure) * when_new
      - usable_capacity_std = sqrt((1 - K) * P + $gain_error**2) * when_new
buses:
  known: [inputs, report]
wires:
  - inputs -> report
  - known -> count, usable
  - count -> usable.delivered
outputs:
  soc: report.soc
  soc_std: report.soc_std
  current_offset: report.current_offset
  resistance: report.resistance
  capacity: report.capacity
  capacity_std: report.capacity_std
  soh: report.soh
  usable_capacity: usable.usable_capacity
  usable_capacity_std: usable.usable_capacity_std
