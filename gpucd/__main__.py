"""``python -m gpucd``."""

import sys

from gpucd.cli import main

if __name__ == "__main__":
    sys.exit(main())
