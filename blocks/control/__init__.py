"""Controllers, linear systems and switching, each solved exactly over a step of any length."""
