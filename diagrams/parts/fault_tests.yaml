# This decides which readings to believe. Each fault is a hypothesis about the voltage. Its evidence is its log-likelihood
# ratio against sound sensors, summed over the readings and kept above 0 (Page's CUSUM test). See docs/recommended.md.
format: 1
release: 0.3.0
title: Faults of the sensors, and of the cell file
parameters:
  unseen_time: {value: 360000, unit: s, min: 1, doc: The mean time that the logger is off between unlogged charges or discharges}
  swap_chance: {value: 0.003, min: 0, max: 1, doc: The chance that the battery was swapped in even a short pause}
  stuck_change: {value: 0.03, unit: V, min: 0, doc: A voltage that should have changed by this and has not is stuck}
  threshold: {value: 10, min: 0, doc: The evidence at which a fault is believed}
  evidence_time: {value: 3, unit: s, min: 0.1, doc: All readings in this time count as one}
  fading: {value: 300, unit: s, min: 1, doc: Evidence falls by 1 in this time}
  rated: nominal($cell.capacity)
  r0: nominal($cell.r0)
inputs: {current: A, voltage: V, temperature: °C, logged: {unit: "1", default: 1}, forget_soc: {default: 0},
         predicted: V, innovation_std: V, overpotential: V, soc: "1", soc_std: "1", fade: "1", growth: "1"}
blocks:
  # The verdict of the last sample has six elements: [0] the SOC is lost, [1] the current sensor is frozen, [2] the
  # amperes that it misses, [3] the current is reversed, [4] the resistance is wrong, and [5] a search is due.
  verdict: {type: delay, initial: [0, 0, 0, 0, 0, 0]}
  pause:
    type: expression
    states: {usual: 1e6, awake: 0}
    outputs: {logged: "1", jump: "1", search_again: "1", awake: s}
    formula:
      - logged = logged and not (isnan(voltage) and current == 0)
      - has_paused = not logged or dt > 10 + 5 * usual
      - usual = where(dt > 0, max(dt, min(0.9 * usual, 60)), usual)
      - awake = where(has_paused, 0, awake + dt)
      - jump = max(max(forget_soc, verdict[0]), where(has_paused, 1 - (1 - $swap_chance) * exp(-dt / $unseen_time), 0))
      - search_again = verdict[5]
  # A frozen current is replaced by the one that the voltage implies, and a reversed one has its sign changed.
  ammeter:
    type: expression
    states: {owed: 0}
    outputs: {current: A, unread: A, is_repeated: "1", is_inferred: "1", noise_scale: "1"}
    formula:
      - reading = current
      - is_repeated = reading == previous(reading) and logged
      - is_inferred = verdict[1] and is_repeated
      - unread = where(is_inferred, verdict[2], 0)
      - noise_scale = where(is_inferred, 100, 1)
      # A step of several C with no step in the voltage is a spike, and is removed. If the voltage follows one row late,
      # the step was real, and its charge is counted then.
      - leap = reading - previous(reading)
      - answer = abs(voltage - previous(voltage))
      - repaid = where(answer > $r0 * $rated or abs(leap) < 2 * $rated, owed / max(dt, 0.1), 0)
      - is_spike = abs(reading) > abs(previous(reading)) + 4 * $rated and answer < 0.1 * $r0 * abs(leap)
      - owed = where(is_spike, leap * dt, 0)
      - current = reading - where(is_spike, leap, 0) + repaid
      - current = where(verdict[3], -current, current) + unread
  # No cell warms or cools by 8 °C in a moment. After such a step the last temperature is kept, unless the resistance is then wrong.
  thermometer:
    type: expression
    states: {believed: {initial: missing()}, has_leapt: 0}
    outputs: {temperature: °C, has_leapt: "1"}
    formula:
      - reading = temperature
      - is_far = abs(temperature - believed) > 8 + dt / 20
      - has_leapt = is_far and not verdict[4] and (not has_leapt or reading == previous(reading))
      - believed = where(has_leapt, believed, temperature)
      - temperature = believed
  voltmeter:
    type: expression
    states: {smooth: 0, held: 0, is_stuck: 0}
    outputs: {measurement_noise: V, is_sound: "1", is_stuck: "1"}
    formula:
      # The voltage is instantaneous and the current is a mean over the step, so a changing load adds noise in a slow log.
      - smooth = smooth + (1 - exp(-dt / 5)) * (current - smooth)
      - blur = $r0 * (smooth - previous(smooth))
      # While the current is inferred from the voltage, the voltage is given little weight, so that it is not used twice.
      - measurement_noise = hypot($cell.voltage_noise, blur) + 0.1 * $cell.full_voltage * is_inferred
      # A charger holds the full voltage still while its current tapers.
      - is_moving = voltage != previous(voltage) or (current < 0 and abs(voltage / $cell.full_voltage - 1) < 0.005)
      - held = where(is_moving, current, held)
      - is_stuck = not is_moving and (is_stuck or $r0 * abs(current - held) > $stuck_change)
      - is_sound = not is_stuck and 0.3 < voltage / $cell.full_voltage < 1.3
  # The tests look at changes over a few seconds, because an error of the SOC does not affect those.
  changes:
    type: expression
    states: {means: [0, 0, 0, 0], peak: 0, usual_factor: 1}
    outputs: {innovation: V, ohms: ohm, slow_ohms: ohm, peak: V, by_model: V, unexplained: V, by_voltage: V, by_current: V}
    formula:
      - factor = (1 + growth) * $cell.ageing.resistance(soc, health=1 - fade)
      - ohms = factor * ($cell.r0(soc, temperature, current) + $cell.r1(soc, temperature, current))
      - slow_ohms = factor * $cell.r2(soc, temperature, current) * min(dt / 60, 1)
      - innovation = where(is_sound, voltage - predicted, 0)
      # The filter soon mistakes a wrong resistance for growth, so the tests use the mean growth of the last few cycles.
      - usual_factor = usual_factor + (1 + growth - usual_factor) * min(abs(current) * dt / (6 * 3600 * $rated), 1)
      - load = overpotential * usual_factor / (1 + growth)
      - peak = max(abs(load) * (1 - is_inferred), peak * exp(-dt / 60))
      # The reading that first finds the SOC is far from its prediction, so no change is measured from it.
      - is_calm = is_sound and abs(soc - previous(soc)) < 0.03 and innovation_std < 0.1 * $cell.full_voltage
      - is_steady = is_calm and previous(is_calm) and awake > 0
      - now = [load, innovation + load - overpotential, where(is_sound, voltage, 0), ohms * (current - unread)]
      - change = where(is_steady, now - means, 0)
      - means = now - change * exp(-dt / [20, 20, 2, 2])
      - by_model = change[0]
      - unexplained = change[1]
      - by_voltage = change[2]
      - by_current = change[3]
  tests:
    type: expression
    states: {evidence: [0, 0, 0, 0, 0], is_frozen: 0, missed: 0, lasted: 0, is_reversed: 0, is_wrong: 0, vague: 0, wait: 120, too_high: 0}
    outputs: {verdict: null, current_frozen: "1", current_reversed: "1", resistance_off: "1", voltage_off: "1", evidence: "1"}
    formula:
      - noise = measurement_noise**2 + 0.003**2 + 0.1 * innovation_std**2 + ((0.03 + min(dt / 60, 1)) * peak)**2
      - step = noise + (0.4 * by_model)**2
      - level = where(awake < 300, innovation_std**2 / 2, 4 * innovation_std**2 + peak**2 / 4)
      # Near full and near empty the resistance is so steep in the SOC that only a gross error counts.
      - excess = where(0.2 < soc < 0.95, 1.5, 3)
      - lack = where(soc > 0.2, 1, 1.3)
      # A cell may reach its knee early, which is no reason to throw the count away.
      - is_knee = innovation < 0 and soc < 0.3 and awake > 300
      # It may also reach its knee late, and the model's resistance there is then many times too high.
      - may_lack = soc < 0.95 and (soc > 0.2 or awake < 300 or is_wrong)
      # In the cold, a heavy step moves the voltage by only a third of the linear prediction, hence the 0.3 below.
      # Each entry is for one fault: frozen current, reversed current, resistance too high, too low, and voltage far off.
      - seen = [unexplained * (1 - is_knee * (current > 0.2 * $rated)), by_voltage + 0.3 * by_current, unexplained, unexplained * may_lack,
          innovation * (1 - is_knee)]
      - sound = [step, noise + (0.4 * by_current)**2 + (0.1 * peak)**2, step, step, level]
      - mean = [0, by_current, -excess * by_model, lack * by_model, 0]
      - faulty = sound + [(0.5 * $rated * ohms)**2, 0, 0, 0, 0.5**2]
      # Three tests use Student's t with 8 degrees of freedom, so that a spike, which fits neither hypothesis, counts little.
      - freedom = [1000, 8, 8, 8, 1000]
      - odds = ((freedom + 1) * log((freedom + seen**2 / sound) / (freedom + (seen - mean)**2 / faulty)) + log(sound / faulty)) / 2
      # A fault shows within minutes. What takes days to add up is the noise of the sensors, so evidence fades.
      - gained = clip(odds, -3, 3) * min(dt / $evidence_time, 1) * is_sound - min(dt, 60) / $fading
      - evidence = clip(evidence + gained, 0, 3 * $threshold)
      # A sensor that has missed next to no charge in ten minutes may simply be reading a rest. One that has missed more
      # stays frozen, even if a later charge cancels the sum.
      - missed = where(is_frozen, missed + (abs(missed) <= 0.01) * unread * dt / (3600 * $rated), 0)
      - lasted = where(is_frozen, lasted + dt, 0)
      - is_frozen = is_repeated and ((is_frozen and (lasted < 600 or abs(missed) > 0.01)) or evidence[0] > $threshold)
      - turns = evidence[1] > $threshold
      - is_reversed = is_reversed != turns
      # A fault of the current accounts for what the other tests have seen.
      - is_kept = not (is_frozen or turns)
      - evidence = evidence * [is_repeated, 1 - turns, is_kept, is_kept, 1 - turns]
      - is_wrong = max(evidence[2:4]) > where(is_wrong, 0.3, 1.5) * $threshold
      # While soc_std stays above 0.15, the search is repeated after 2, 4, 8 minutes and so on.
      - vague = where(soc_std > 0.15, vague + dt, 0)
      - is_due = vague > wait
      - wait = where(vague > 0, wait * (1 + is_due), 120)
      # A reversed current also takes the voltage far off. The count is only thrown away if that does not explain it.
      - is_lost = evidence[4] - 2 * evidence[1] > $threshold and not is_frozen
      - verdict = [is_lost, is_frozen, unread - innovation / (ohms + slow_ohms), is_reversed, is_wrong, is_due]
      # Only a charger lifts a cell above its full voltage, and none lifts it far. Any other such log is of another cell.
      - highest = where(current > 0.1 * $rated, 1, where(current >= 0, 1.02, 1.08)) * $cell.full_voltage
      - too_high = max(too_high + dt * where(is_sound and voltage > highest, 1, -0.03), 0)
      - current_frozen = is_frozen
      - current_reversed = is_reversed
      - resistance_off = is_wrong or not (-0.2 < fade < 0.6 and -0.6 < growth < 3)
      - voltage_off = evidence[4] > 2 * $threshold or too_high > 30
  status:
    type: status
    flags:
      current_frozen: the current sensor seemed dead or stuck, so the current was inferred from the voltage
      current_reversed: the current seemed to have the wrong sign, so it was turned round. Check --sign
      temperature_stuck: the temperature sensor seemed stuck, so its last sound reading was used
      voltage_stuck: the voltage sensor seemed stuck, so the charge was only counted
      resistance_off: the resistance was not this cell's, so do not trust the estimate there. Check the temperature, the
        cell file, --parallel and the current's unit
      voltage_off: the voltage fitted this cell at no SOC, so do not trust the estimate there. Check the cell file and --series
buses:
  read: [inputs, {verdict: verdict}]
  flags: [tests, {temperature_stuck: thermometer.has_leapt, voltage_stuck: voltmeter.is_stuck}]
  believed: [inputs, pause, ammeter, thermometer, voltmeter]
  timed: [read, pause.logged]
wires:
  - read -> pause, thermometer
  - timed -> ammeter
  - inputs -> voltmeter
  - ammeter.is_inferred -> voltmeter
  - believed -> changes, tests
  - changes -> tests
  - tests.verdict -> verdict
  - flags -> status
outputs:
  current: ammeter.current
  temperature: thermometer.temperature
  logged: pause.logged
  use_reading: voltmeter.is_sound
  measurement_noise: voltmeter.measurement_noise
  noise_scale: ammeter.noise_scale
  jump: pause.jump
  search_again: pause.search_again
  faults: status.bits
  mismatch: status.mismatch
