# Basytec's result files.
format: 1
title: Basytec
recognise:
  - headers: [DataSet, Command]
  - preamble: basytec
columns:
  step: [Line, auto]
  state: [Command, auto]
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
