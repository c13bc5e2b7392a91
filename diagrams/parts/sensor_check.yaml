# How far a sample can be trusted. A sample with no voltage and no current is a gap: the logger was off, and the
# cell may have been charged or used unseen. A voltage that no cell has, or that does not answer a change of load,
# is not sound.
format: 1
release: 0.3.0
title: Gaps, faults and noise of the sensors
parameters:
  unseen_time: {value: 360000, unit: s, min: 1, doc: The mean time in gaps until charge moves unseen}
  stuck_change: {value: 0.03, unit: V, min: 0, doc: A voltage that should have changed by this and has not is stuck}
  r0: nominal($cell.all_day.r0)
inputs: {current: A, voltage: V, lost: "1"}
blocks:
  was_lost: delay
  check:
    type: expression
    states: {smooth: {unit: A}, held: {unit: A}, stuck: 0}
    outputs: {logged: "1", sound: "1", restart: "1", noise: V}
    formula:
      - logged = not (isnan(voltage) and current == 0)
      - restart = where(logged, lost, 1 - exp(-dt / $unseen_time))
      # The voltage is of one moment and the current a mean since the last, so a changing load blurs a slow log.
      - smooth = smooth + (1 - exp(-dt / 5)) * (current - smooth)
      - noise = sqrt($cell.voltage_noise**2 + ($r0 * (smooth - previous(smooth)))**2)
      - moving = voltage != previous(voltage)
      - held = where(moving, current, held)
      - stuck = not moving and (stuck or $r0 * abs(current - held) > $stuck_change)
      - sound = not stuck and 0.3 < voltage / $cell.full_voltage < 1.3
wires:
  - inputs -> check
  - lost -> was_lost -> check.lost
outputs:
  logged: check.logged
  sound: check.sound
  restart: check.restart
  noise: check.noise
