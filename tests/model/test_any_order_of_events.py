"""Random runs of a whole centre, in which the properties of properties.py must hold.

GBE_MODEL_EXAMPLES says how many runs of each machine, and has a failing one shrunk. GBE_MODEL_SEED picks other runs.
"""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.model import operations, register_operations, warning_operations, watch_operations, work_operations

EXAMPLES = os.environ.get("GBE_MODEL_EXAMPLES")


class Everything(
    operations.Reports,
    operations.Faults,
    operations.Duty,
    operations.Running,
    register_operations.Entries,
    register_operations.OutOfService,
    register_operations.SigningOff,
    watch_operations.Watch,
    warning_operations.Warnings,
    work_operations.Jobs,
    work_operations.Inspections,
):
    pass


class OnlyAlarms(operations.Reports, operations.Faults, operations.Duty, watch_operations.Watch):
    """With fewer kinds of operation, alarms are more often joined, split and acknowledged."""


@pytest.mark.parametrize("kind", [Everything, pytest.param(OnlyAlarms, marks=pytest.mark.long)])
def test_state_alarms_and_figures_agree_whatever_happens(postgres, kind):
    @seed(int(os.environ.get("GBE_MODEL_SEED", "0")))
    def machine():
        return kind(postgres)

    run_state_machine_as_test(
        machine,
        settings=settings(
            max_examples=int(EXAMPLES or 3),
            stateful_step_count=30,
            phases=[Phase.generate, Phase.shrink] if EXAMPLES else [Phase.generate],
            suppress_health_check=list(HealthCheck),
            report_multiple_bugs=False,
        ),
    )
