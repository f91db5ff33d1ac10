"""A stored log, a result that holds one, and a campaign open whole and go on."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import moejax as mj
from moejax.runs import campaign_folder
from tests.runs.fourth_samples import PROBLEM, measured, solve


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "data/version-4", tmp_path / "copy")


@pytest.mark.filterwarnings("ignore:An evaluation of")
def test_the_log(folder):
    log = mj.load(folder / "checkpoint").log
    assert log.equals(mj.load(folder / "result.npz").log)
    assert (len(log), log.failure[5]) == (19, "RuntimeError: no mesh")
    worked = log[log.failure.isna()]
    assert worked.folder.tolist() == [f"run-{x:.3f}" for x in worked.f1]
    later = solve(folder, 30).log
    assert len(later) == 30
    np.testing.assert_array_equal(later.seconds[:19], log.seconds)


def test_the_campaign(folder):
    campaign = mj.Campaign(PROBLEM, folder / "campaign")
    assert campaign.pending.index.tolist() == [0, 8]
    queued = np.load(folder / "campaign" / campaign_folder.STATE)["queue"].reshape(-1, 2)
    campaign.tell(measured(campaign.pending))
    designs = campaign.ask(99)
    assert designs.index.tolist() == list(range(12, 20))
    assert designs[:4].to_numpy().tolist() == queued.tolist()
    log = campaign.result.log
    assert log.cost.tolist() == log.x1[:12].tolist()
