"""Asking and telling over many sittings, from frames, tables and workbooks."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest

import moejax as mj
from moejax.runs.start_table import read_start
from moejax.storage import locks
from tests.evaluators.rig import NSGA2

PROBLEM = mj.Problem(None, [0, 0], [1, 1], objective_names=["cost", "loss"])


def measured(designs):
    return designs.assign(cost=designs.x1, loss=1 - designs.x1 + designs.x2)


@pytest.fixture
def campaign(tmp_path):
    return mj.Campaign(PROBLEM, tmp_path / "lab", NSGA2, evaluations=120)


def test_late_values_in_any_order_lead_the_search_within_its_budget(campaign):
    random = np.random.default_rng(0)
    while len((sitting := mj.Campaign(PROBLEM, campaign.folder)).ask(7)):
        sitting.tell(measured(sitting.pending.sample(frac=0.6, random_state=random)))
    sitting.tell(measured(sitting.pending))
    log = mj.load(campaign.folder).log
    assert log.index.tolist() == list(range(120))
    assert not log.duplicated(["x1", "x2"]).any()
    assert log.x2[-30:].mean() < log.x2[:8].mean() / 2
    f = log[["cost", "loss"]].to_numpy()
    best = {tuple(a) for a in f if not any((b <= a).all() and (b < a).any() for b in f)}
    assert set(map(tuple, campaign.result.front.f)) == best
    assert len(mj.Campaign(PROBLEM, campaign.folder, evaluations=122).ask(5)) == 2


def test_whole_generations_in_turn_are_the_run_of_minimize(campaign):
    for _ in range(3):
        campaign.tell(measured(campaign.ask(8)))
    box = mj.BlackBox(lambda x: [x[0], 1 - x[0] + x[1]], [0, 0], [1, 1], n_obj=2)
    assert (
        campaign.result.log.x1.tolist() == mj.minimize(box, NSGA2, evaluations=24).log.x1.tolist()
    )


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_a_sheet_is_told_again_as_it_fills(campaign, tmp_path, name):
    def tell(sheet):
        (sheet.to_csv if name.endswith("csv") else sheet.to_excel)(tmp_path / name)
        campaign.tell(tmp_path / name)

    full = measured(campaign.ask(4)).assign(failure=["", "", "cracked", ""], operator="night shift")
    part = full.copy()
    part.loc[[1, 2], ["cost", "loss"]] = np.nan
    tell(part)
    assert campaign.pending.index.tolist() == [1]
    tell(full[::-1])
    log = campaign.result.log
    assert log.failure.fillna("").tolist() == full.failure.tolist()
    assert set(log.operator) == {"night shift"}
    assert log.x1.tolist() == full.x1.tolist()
    np.testing.assert_allclose(log.loss, full.loss.mask(full.failure != ""), rtol=1e-14)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda told: told.rename(index={2: 9}), "id 9 is unknown"),
        (lambda told: told.assign(cost=5.0), "id 0 already has the values"),
        (lambda told: pandas.concat([told, told[2:].assign(cost=5.0)]), "id 2 already has"),
        (lambda told: told.drop(columns="loss"), "has no column 'loss'"),
        (lambda told: told.rename(index={1: 2, 2: 1}), "variables of id 1, not of id 2"),
        (lambda told: told[["cost", "loss"]][1:].reset_index(drop=True), "only counts its rows"),
        (lambda told: told.assign(x1=2.0), "Told point"),
    ],
)
def test_a_table_with_a_bad_row_changes_nothing(campaign, change, cause):
    told = measured(campaign.ask(3))
    campaign.tell(told[:1])
    with pytest.raises(ValueError, match=cause):
        campaign.tell(change(told))
    assert campaign.pending.equals(told[["x1", "x2"]][1:])


def test_another_campaigns_folder_is_refused(campaign):
    with pytest.raises(ValueError, match="it has seed=0, not 1"):
        mj.Campaign(PROBLEM, campaign.folder, seed=1)
    with pytest.raises(ValueError, match="other variables, bounds"):
        mj.Campaign(mj.Problem(None, [0, 0], [1, 2], n_obj=2), campaign.folder)


@pytest.mark.parametrize("lock_excludes", [True, False])
def test_users_of_one_folder_take_turns(campaign, monkeypatch, lock_excludes):
    if not lock_excludes:  # as between two nodes of some shared file systems
        monkeypatch.setattr(locks, "_lock", lambda *_, take: None)
        monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.2)

    def work(_):
        own = mj.Campaign(PROBLEM, campaign.folder)
        own.tell(measured(designs := own.ask(3)))
        return designs.index.tolist()

    with ThreadPoolExecutor(4) as pool:
        ids = [number for each in pool.map(work, range(6)) for number in each]
    assert sorted(ids) == campaign.result.log.index.tolist() == list(range(18))


def test_a_damaged_state_loses_nothing(campaign):
    for _ in range(3):
        campaign.tell(measured(campaign.ask(8)))
    (campaign.folder / "state.npz").write_bytes(b"")
    campaign.tell(measured(campaign.ask(8)))
    assert len(campaign.result.log.drop_duplicates(["x1", "x2"])) == 32


@pytest.mark.parametrize(
    "saved",
    [bytes.rstrip, lambda log: log.replace(b"\n", b"\r\n"), lambda log: log.replace(b"\n", b"\r")],
)
def test_a_log_that_an_editor_has_saved_loses_no_line(campaign, saved):
    told, path = measured(campaign.ask(3)), campaign.folder / "campaign.jsonl"
    campaign.tell(told[:2])
    path.write_bytes(saved(path.read_bytes()))
    campaign.tell(told[2:])
    assert campaign.result.log.cost.tolist() == told.cost.tolist()
    path.write_bytes(edited := path.read_bytes().replace(b": ", b":"))
    with pytest.raises(ValueError, match="damaged or was edited"):
        mj.Campaign(PROBLEM, campaign.folder)
    assert path.read_bytes() == edited


def test_a_label_may_have_its_accent_as_a_character_of_its_own(tmp_path):
    problem = mj.Problem(None, variables={"bean": mj.Categorical(["thé", "café"])}, n_obj=2)
    (tmp_path / "start.csv").write_text("bean\ncafe\u0301\n", "utf-8")
    assert read_start(problem, tmp_path / "start.csv").tolist() == [[1]]
