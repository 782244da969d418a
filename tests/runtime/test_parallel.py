"""Sharing jobs among threads."""

import threading
import time

import pytest

from gpucd.runtime import parallel


@pytest.mark.parametrize("failing", range(4))
def test_an_error_is_raised_only_when_every_thread_has_ended(failing):
    all_started, ended = threading.Barrier(4), []

    def job(number):
        all_started.wait(60)
        if number == failing:
            raise KeyError(number)
        time.sleep(0.02 * number)
        ended.append(number)

    with pytest.raises(KeyError, match=str(failing)):
        parallel.for_each(4, 4, job)
    assert sorted([*ended, failing]) == [0, 1, 2, 3]
