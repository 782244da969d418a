import time

__version__ = "0.1.0"

IMPORTED_AT = time.time()  # the package imports this module before any other
