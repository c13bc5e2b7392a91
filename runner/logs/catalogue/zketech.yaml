# ZKETECH's EB Tester Software. The current has no sign, and the preamble lists the steps, as in *1-3,C-CV,2.2,8.2.
format: 1
title: ZKETECH
recognise:
  - headers: [Time, Cur, Vol]
    preamble: EB Tester|zketech
columns: {time: Time, current: Cur, voltage: Vol}
steps: '^(\*\d+-\d+ )?((?P<discharge>D)|(?P<charge>C))-[A-Z]\S*( (?P<ah>\d[\d.,]*) )?'
may_lack_sign: true
cycler: true
