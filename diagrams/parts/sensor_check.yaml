# How far a sample can be trusted. A sample with no voltage and no current is a gap: the logger was off, and the
# cell may have been charged or used unseen. A voltage that no cell has, or that does not answer a change of load,
# is not sound.
format: 1
release: 0.3.0
title: Gaps, faults and noise of the sensors
parameters:
  unseen_time: {value: 360000, unit: s, min: 1, doc: The mean time in gaps until charge moves unseen}
  stuck_change: {value: 0.03, unit: V, min: 0, doc: A voltage that should have changed by this and has not is stuck}
inputs: {current: A, voltage: V, lost: "1"}
blocks:
  logged: {type: expression, formula: not (isnan(voltage) and current == 0), unit: "1"}
  clock: {type: clock}
  chance: {type: gain, gain: 1 / $unseen_time, unit: "1"}
  was_lost: {type: delay}
  restart: {type: expression, formula: "where(logged, lost, 1 - exp(-chance))", unit: "1"}
  # The voltage is of one moment and the current a mean since the last, so a changing load blurs a slow log.
  smooth: {type: low_pass, time_constant: 5}
  before: {type: delay}
  change: {type: sum, signs: "+-"}
  blur: {type: gain, gain: nominal($cell.all_day.r0), unit: V}
  last_voltage: {type: delay}
  moving: {type: expression, formula: voltage != last_voltage, unit: "1"}
  last_current: {type: hold}
  step: {type: expression, formula: abs(current - last_current), unit: A}
  stepped: {type: compare, relation: ">", threshold: "$stuck_change / max(nominal($cell.all_day.r0), 1e-9)"}
  stuck: {type: latch}
  share: {type: gain, gain: 1 / $cell.full_voltage, unit: "1"}
  sound: {type: expression, formula: not stuck and share > 0.3 and share < 1.3, unit: "1"}
  sensor: {type: constant, value: $cell.voltage_noise, unit: V}
  noise: {type: expression, formula: sqrt(sensor**2 + blur**2), unit: V}
wires:
  - current -> logged.current, smooth, last_current, step.current
  - voltage -> logged.voltage, moving.voltage, last_voltage, share
  - logged -> restart.logged
  - clock.interval -> chance -> restart.chance
  - lost -> was_lost -> restart.lost
  - smooth -> before -> change.b
  - smooth -> change.a
  - change -> blur -> noise.blur
  - last_voltage -> moving.last_voltage
  - moving -> last_current.enable, stuck.reset
  - last_current -> step.last_current
  - step -> stepped -> stuck.set
  - stuck -> sound.stuck
  - share -> sound.share
  - sensor -> noise.sensor
outputs:
  logged: logged.output
  sound: sound.output
  restart: restart.output
  noise: noise.output
