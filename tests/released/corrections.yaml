# Wrong results of a release that have since been corrected. The snapshots beside this file are never rewritten.
# test_released.py lets the outputs that are listed here differ from them by up to `largest_change`, and requires:
#   right_value: the test that holds the right value, against something independent;
#   upgrading: words of the row in docs/upgrading.md that tells users.
# `file` says that the frozen diagram was corrected too, so that its text differs from the released one.
- releases: [0.1.0]
  diagram: coulomb
  file: true
  why: It counted with a charge efficiency of 1, whatever the cell's.
  right_value: tests/released/test_released.py::test_the_counter_of_every_release_uses_the_charge_efficiency
  upgrading: "`coulomb` uses the cell's `charge_efficiency`"
- releases: [0.1.0]
  diagram: low_soc_fusion
  file: true
  why: It names the rule of `fusion_switch` that was the only one then, since the default has been corrected.
  right_value: tests/released/test_released.py::test_a_diagram_gives_what_it_gave_and_goes_on_from_a_saved_state
  upgrading: "Give the block `trend: output`"
