# Exports of Novonix's high-precision cyclers.
format: 1
title: Novonix
recognise:
  - headers: [Run Time, Potential, Step Number]
  - preamble: novonix
columns:
  step: [Step Number, auto]
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
