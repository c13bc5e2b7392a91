# Exports of Landt (LANHE) cyclers.
format: 1
title: Landt
recognise:
  - headers: [channel_index, date_time_iso_string]
  - headers: [Record, Test Time]
  - preamble: '\blan(dt|he)\b'
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
