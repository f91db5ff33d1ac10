"""The page to choose a design in, used with a mouse in Chromium."""

import base64
import html
import json
import re
import shutil

import numpy as np
import pandas
import pytest

from tests.reports.made_up import AWKWARD, logged_run, result_of, sphere

RUN = logged_run()
GAIN = "</script><b>gain"


def contents_of(page):
    return json.loads(re.search('type="application/json">(.*?)</script>', page.html)[1])


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """One tab for all the tests."""
    playwright = pytest.importorskip("playwright.sync_api")
    names = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("No Chromium was found. On Debian: apt install chromium.")
    path = tmp_path_factory.mktemp("explore") / "front.html"
    RUN.explore(path)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        tab = browser.new_page(viewport={"width": 1000, "height": 900}, offline=True)
        tab.set_default_timeout(40_000)
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        tab.goto(path.as_uri())
        tab.wait_for_selector("[data-ready]")
        yield tab, faults
        browser.close()


@pytest.fixture
def tab(opened):
    tab, faults = opened
    yield tab
    assert not faults
    if tab.input_value("#source") == "front" and tab.locator("#limits button").count():
        tab.click("#reset")


def centre(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def drag(tab, start, end):
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=2)
    tab.mouse.up()
    tab.wait_for_selector("#limits button")


def costs(tab):
    return [int(text) for text in tab.locator("#table tbody td:nth-child(2)").all_inner_texts()]


def selected_points(tab):
    return tab.locator("#scatter .scatterlayer .trace:has(.point)").filter(
        has=tab.locator(".point[style*='rgb(68, 1, 84)']")
    )


def test_the_knee_is_marked_and_a_click_shows_another_design(tab):
    assert tab.inner_text("#design h2") == f"Design {RUN.front.knee().index}, the knee"
    assert "knee" in tab.locator("#scatter .legendtext").all_text_contents()
    tab.mouse.click(*centre(selected_points(tab).locator(".point").nth(20)))
    tab.wait_for_selector("#design h2:text-is('Design 20')")
    shown = tab.locator("#design td").all_inner_texts()
    assert (shown[0], shown[3], shown[-1]) == ("41", AWKWARD[2], "1681")


def test_a_box_in_the_scatter_plot_filters_all_and_downloads(tab, tmp_path):
    points = selected_points(tab).locator(".point")
    drag(tab, centre(points.nth(3)) + np.array([-4, 4]), centre(points.nth(8)) + np.array([4, -4]))
    assert costs(tab) == [7, 9, 11, 13, 15, 17]
    ((low, high),) = tab.evaluate("document.getElementById('parallel').data[0].dimensions[0]")[
        "constraintrange"
    ]
    assert 5 < low < 7 < 17 < high < 19
    with tab.expect_download() as download:
        tab.click("#download")
    RUN.front[3:9].to_csv(tmp_path / "expected.csv")
    got, expected = map(pandas.read_csv, (download.value.path(), tmp_path / "expected.csv"))
    pandas.testing.assert_frame_equal(got, expected, check_dtype=False, check_exact=True)


def test_a_brush_on_an_axis_filters_the_table_and_the_scatter_plot(tab):
    box = tab.locator("#parallel .axis-brush .background").first.bounding_box()
    x = box["x"] + box["width"] / 2
    drag(tab, (x, box["y"] + box["height"] / 2), (x, box["y"] + box["height"] + 5))
    assert costs(tab) == list(range(1, 30, 2))
    assert selected_points(tab).locator(".point").count() == 15


def test_a_typed_limit_and_sorting_give_the_best_design_within_it(tab):
    tab.get_by_label("max cost").fill("24")
    tab.keyboard.press("Enter")
    for _ in range(2):
        tab.locator("#table th button", has_text="gain").click()
    assert costs(tab) == list(range(23, 0, -2))
    tab.click("#table tbody tr")
    assert tab.inner_text("#design h2") == "Design 11"


def test_names_stay_text(tab):
    tab.select_option("#x", label=AWKWARD[1])
    assert tab.inner_text("h1") == "<i>a"
    for plot in ("#scatter", "#parallel"):
        texts = tab.locator(f"{plot} text").all_text_contents()
        assert {f"{GAIN} (max)", "<script>alert(1)</s…"} <= set(texts)
    assert tab.locator("body :is(b, i, u)").count() == 0


def test_a_failure_leads_to_its_calls(tab):
    assert tab.locator("#progress .js-line").count() == 1
    assert tab.locator("#failures tr > *").all_inner_texts() == [AWKWARD[0], "6"]
    tab.click("#failures button")
    assert tab.inner_text("#count") == "6 of 60 selected"
    numbers = tab.locator("#table tbody td:first-child").all_inner_texts()
    assert numbers == ["0", "10", "20", "30", "40", "50"]


def test_progress_is_the_hypervolume_of_the_calls_so_far():
    (curve,) = contents_of(RUN.explore())["progress"]
    assert curve["x"] == list(range(1, 61))
    # After four calls, the points (1, 1) and (3, √3) count. The front ends at (59, √59).
    width, height = 1.1 * 58, 1.1 * (59**0.5 - 1)
    area = width * height / 11 + (width - 2) * (3**0.5 - 1)
    assert (curve["y"][0], curve["y"][3]) == (0, pytest.approx(area / (width * height)))


def test_a_notebook_gets_the_page_in_a_frame():
    page = result_of(sphere(5, 3)).front.explore()
    (inside,) = re.fullmatch(
        '<iframe [^<>]* srcdoc="([^"]*)"></iframe>', page._repr_html_()
    ).groups()
    assert (page.path, html.unescape(inside)) == (None, page.html)


@pytest.mark.parametrize(
    ("violation", "note"), [(1, "No design is feasible"), (np.inf, "no points")]
)
def test_a_page_says_when_there_is_nothing_to_choose(violation, note):
    notes = contents_of(result_of([[[1, 2]], [[2, 1]]], [[violation]] * 2).explore())["notes"]
    assert note in notes[-1]


def test_seeds_pool_to_the_best_feasible_points_of_all():
    f = [[[1, 5], [3, 6], [0, 99]], [[2, 7], [1, 4], [5, 8]]]
    runs = result_of(f, [[0, 0, 1], [0, 0, 0]], maximize=[False, True])
    runs = runs.replace(side_outputs={"place": np.arange(6).reshape(2, 3)})
    assert runs.pooled_front.f.tolist() == [[1, 5], [2, 7], [5, 8]]
    assert runs.pooled_front.aux["place"].tolist() == [0, 3, 5]
    seeds = contents_of(runs.explore())["front"]["columns"][-1]
    assert np.frombuffer(base64.b64decode(seeds["values"])).tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="several instances"):
        result_of([f, f]).explore()
