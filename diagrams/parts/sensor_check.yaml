# How far a sample can be trusted. A sample with no voltage and no current is a gap: the logger was off, and the
# cell may have been charged or used unseen.
format: 1
title: Gaps and noise of the sensors
parameters:
  unseen_time: {value: 360000, unit: s, min: 1, doc: The mean time in gaps until charge moves unseen}
inputs: {current: A, voltage: V, lost: "1"}
blocks:
  logged: {type: expression, formula: not (isnan(voltage) and current == 0), unit: "1"}
  clock: {type: clock}
  chance: {type: gain, gain: 1 / $unseen_time, unit: "1"}
  was_lost: {type: delay}
  restart: {type: expression, formula: "where(logged, lost / 2, 1 - exp(-chance))", unit: "1"}
  # The voltage is of one moment and the current a mean since the last, so a changing load blurs a slow log.
  smooth: {type: low_pass, time_constant: 5}
  before: {type: delay}
  change: {type: sum, signs: "+-"}
  blur: {type: gain, gain: nominal($cell.all_day.r0), unit: V}
  sensor: {type: constant, value: $cell.voltage_noise, unit: V}
  noise: {type: expression, formula: sqrt(sensor**2 + blur**2), unit: V}
wires:
  - current -> logged.current, smooth
  - voltage -> logged.voltage
  - logged -> restart.logged
  - clock.interval -> chance -> restart.chance
  - lost -> was_lost -> restart.lost
  - smooth -> before -> change.b
  - smooth -> change.a
  - change -> blur -> noise.blur
  - sensor -> noise.sensor
outputs:
  logged: logged.output
  restart: restart.output
  noise: noise.output
