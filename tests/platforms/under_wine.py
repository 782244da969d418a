"""Runs as each Python under Wine starts, and makes up for what Wine 8 does otherwise than Windows."""

import ctypes
import time
from multiprocessing.connection import PipeConnection

send, now, monotonic = PipeConnection._send_bytes, time.time, time.monotonic


def send_something(self, content):
    """Wine drops an empty message, which is how a pool of processes wakes its own thread."""
    send(self, content if len(content) else b"\0")


PipeConnection._send_bytes = send_something
# Windows's clocks tick 64 times a second, and Dask waits until it has seen them stand still.
time.time, time.monotonic = lambda: now() * 64 // 1 / 64, lambda: monotonic() * 64 // 1 / 64
ctypes.windll.kernel32.SetErrorMode(2)  # a process that crashes ends at once, and does not wait for a debugger
