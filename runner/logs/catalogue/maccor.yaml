# Maccor's text exports. In some, only the column of states gives the current's direction.
format: 1
title: Maccor
recognise:
  - headers: [Rec, Step]
  - headers: [Cyc, Step, ES]
  - preamble: maccor
columns:
  time: [Test Time, Test, auto]
  step_time: [Step Time, auto]
  temperature: [Temp, 'Temp #', Aux, Aux Temp, 'Aux #', 'Aux Temp #', auto]
may_lack_sign: true
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
