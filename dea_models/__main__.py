"""``python -m dea_models`` is the ``dea-models`` command."""

import sys

from .cli._main import main

if __name__ == "__main__":
    sys.exit(main())
