"""`python -m bbcut` is the `bbcut` command."""

import sys

from bbcut.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
