"""``python -m cellwire.runner.cli``, for where the ``cellwire`` script is not on the path."""

from .main import main

raise SystemExit(main())
