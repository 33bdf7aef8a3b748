"""A sample of the net, which `make test-releases` runs as a whole."""

import copy

import pytest
from project import net

SAMPLE = (
    "Chosen_Cascade_0",
    "Chosen_Cascade_2",
    "Chosen_BypassedLags_1",
    "Chosen_CancelledInZ_0",
    "Chosen_DelayedIntegrator_0",
    "Chosen_IntegratorAndLags_4",
    "Chosen_SymbolicMatrices_0",
    "Chosen_Matrix_1",
    "Chosen_ResetPid_2",
    "Shape_1121",
)


@pytest.fixture(scope="module")
def cases():
    return net.recorded_cases()


@pytest.mark.omc
def test_a_sample_of_blocks_starts_and_responds_as_released(cases):
    sample = [case for case in cases if case["name"] in SAMPLE]
    assert {case["name"] for case in sample} == set(SAMPLE)
    for batch in net.batches_by_release(sample):
        found = net.differences_in_batch(batch)
        assert not found, net.report(found)


@pytest.mark.omc
def test_the_net_tells_each_difference_although_one_run_stops(cases):
    case = copy.deepcopy(next(case for case in cases if case["name"] == "Shape_0010"))
    runs = {net.label(run[0]): run for run in case["runs"]}
    runs["SteadyState d1[1]=0"][1] = {"y": [0] * 6}  # which the release refused
    runs["InitialOutput"][1]["x[1]"][0] *= 1 + 1e-6
    case["defaults"]["k"] = 2
    (found,) = net.differences_in_batch([case]).values()
    heads = [difference.splitlines()[0] for difference in found]
    assert heads == ["The parameter k was 2, and is 1.5.", "InitialOutput", "SteadyState d1[1]=0"]
    assert "No steady state" in found[2]


def test_each_correction_names_recorded_runs(cases):
    corrected = [case for case in cases if case["corrections"]]
    assert corrected
    for case in corrected:
        labels = {net.label(trial) for trial, _ in case["runs"]}
        for correction in case["corrections"]:
            assert set(correction["runs"][case["name"]]) <= labels, case["name"]
