import signal
import sys
import time

import pytest

from dpframe.batch import interrupts


def test_a_held_ctrl_c_lets_the_block_finish_and_then_raises():
    finished = []
    with pytest.raises(KeyboardInterrupt), interrupts.held():
        signal.raise_signal(signal.SIGINT)
        finished.append(True)
    assert finished == [True]


def test_ctrl_c_that_a_search_catches_still_ends_the_batch():
    with pytest.raises(KeyboardInterrupt), interrupts.held(), interrupts.allowed(), pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_ctrl_c_that_lands_where_it_cannot_raise_comes_again(monkeypatch):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys, "unraisablehook", interrupts.repeat_if_swallowed)
    with pytest.raises(KeyboardInterrupt), interrupts.handled_by(signal.default_int_handler):
        Finalised()
        for _ in range(6000):
            time.sleep(0.01)
