import math

import pytest

from nullcline._budget import Budget, OutOfTime


def test_work_that_never_polls_is_stopped_and_the_next_task_runs():
    budget = Budget(60)
    with pytest.raises(OutOfTime):
        budget.run(math.factorial, 10**8, share=0.002)
    assert budget.run(math.factorial, 5) == 120
