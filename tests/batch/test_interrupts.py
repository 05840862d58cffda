import signal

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
