# Text exports (.mpt) of BioLogic's EC-Lab and BT-Lab.
format: 1
title: BioLogic
recognise:
  - headers: [Ns changes]
  - headers: [Ewe, time]
  - headers: [Ecell, time]
  - preamble: (ec|bt)-lab
columns:
  voltage: [Ecell, Ewe, auto]
  step: [Ns, auto]
  current: [I, auto]
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
