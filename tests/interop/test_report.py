"""The HTML report, in headless Chromium with the network off."""

import shutil
import zipfile

import pytest
from playwright.sync_api import sync_playwright
from support import fmuloop

PLOT = "document.querySelector('.figure')"


@pytest.fixture
def show():
    """Opens a report, and fails the test if the page has an error or asks for anything."""
    chromium = shutil.which("chromium")
    assert chromium, "Chromium is not on the PATH"
    complaints = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True, viewport={"width": 1200, "height": 2400})
        page.on("pageerror", complaints.append)
        page.on("console", lambda entry: entry.type == "error" and complaints.append(entry.text))

        def open_report(path):
            page.on("request", lambda asked: asked.url == path.as_uri() or complaints.append(asked))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]")
            return page

        yield open_report
        browser.close()
    assert complaints == []


def test_shows_wiring_plots_and_values_and_zooms_all_panels_together(show, tmp_path):
    fmuloop("run", "house-heating-pi", "--report", tmp_path / "day.html")
    page = show(tmp_path / "day.html")
    assert set(page.locator(".diagram .name").all_text_contents()) == {
        *("house", "pid", "weather", "price", "meter")
    }
    assert page.locator(".diagram .net").count() == 4
    assert "21.6 W/K" in page.locator("tr", has_text="house.wall_conductance").inner_text()
    traces = {trace["name"]: trace for trace in page.evaluate(f"{PLOT}.data")}
    room = traces["house.room_temperature"]
    assert room["y"][0] == 18 and room["x"][-1] == 24
    assert room["yaxis"] == traces["pid.setpoint"]["yaxis"] != traces["pid.y"]["yaxis"]

    box = page.locator(".nsewdrag").first.bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] * 14 / 24, middle)
    assert "pid.setpoint : 18" in page.locator(".hoverlayer .legend").text_content()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 20 / 24, middle, steps=4)
    page.mouse.up()
    page.wait_for_timeout(500)
    for axis in ("xaxis", "xaxis4"):
        assert page.evaluate(f"{PLOT}.layout.{axis}.range") == pytest.approx([14, 20], abs=0.1)


def test_a_million_rows_stay_small_and_keep_a_peak_of_one_row(show, tmp_path):
    spike = "[[0, 0], [123457, 9], [123458, 0], [777777, -7], [777778, 0]]"
    system = "[experiment]\nstop = 1e6\nstep = 1\n[components.spike]\nmodel = 'TimeTable'\n"
    system += f"parameters = {{ table = {spike}, interpolation = 'hold' }}\n"
    for number in range(4):
        system += f"[components.noise{number}]\nmodel = 'Noise'\nparameters.sample_time = 1\n"
    (tmp_path / "long.toml").write_text(system)
    fmuloop("run", tmp_path / "long.toml", "--report", tmp_path / "long.html")
    assert (tmp_path / "long.html").stat().st_size < 5e6
    values = show(tmp_path / "long.html").evaluate(f"{PLOT}.data[0].y")
    assert (min(values), max(values)) == (-7, 9)


def test_names_and_descriptions_stay_text(show, fmus, tmp_path):
    markup = '</script><b id="bold">%{x}</b><!--'
    escaped = markup.replace("<", "&lt;").replace('"', "&quot;")
    with zipfile.ZipFile(fmus / "Gain.fmu") as source:
        files = {name: source.read(name) for name in source.namelist()}
    xml = files["modelDescription.xml"].decode()
    for text in ('name="y', 'modelName="Gain', 'description="Gain', 'description="Factor'):
        xml = xml.replace(text, text + escaped)
    with zipfile.ZipFile(tmp_path / "odd.fmu", "w") as target:
        for name, content in (files | {"modelDescription.xml": xml}).items():
            target.writestr(name, content)
    fmuloop("run", tmp_path / "odd.fmu", "--report", tmp_path / "odd.html")
    page = show(tmp_path / "odd.html")
    assert page.locator("#bold").count() == 0
    assert page.locator(".legendtext").text_content() == f"y{markup}"
    assert page.locator("td", has_text=f"Factor{markup}").count() == 1
