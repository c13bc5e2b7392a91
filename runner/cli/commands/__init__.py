"""One module for each command. Heavy imports are inside its function, which keeps ``--help`` quick."""
