import os
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import probfat
from tests.support import BASQUIN, FIXTURES, ROOT, SHAFT_TESTS

HOSTILE = '<img src=x onerror="document.title=1"> $\\frac{$ {{ 7*7 }}'


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=["--disable-quic"])


def opened(browser, path):
    page, outside = browser.new_context(offline=True, viewport={"width": 420, "height": 800}).new_page(), []
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or outside.append(request.url))
    page.on("console", lambda message: outside.append(message.text))
    page.goto(path.resolve().as_uri())
    assert outside == []
    return page


def test_the_report_works_offline_and_leads_with_the_answer(browser):
    result = probfat.assess(ROOT / "models/shaft-safe-life.toml")
    page = opened(browser, probfat.write_report(result, "out"))
    assert f"{result.life_at_target.estimate:,.0f} h" in page.inner_text("#answer")
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("img").first.bounding_box()["y"]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 5
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert all(word in page.inner_text("body") for word in ("Priors", "R-hat", "Seed", "pymc", "material.ultimate"))


def test_the_users_text_stays_text(browser, write):
    data = write(SHAFT_TESTS.read_text().replace("runout", "runout <b>$x^$</b>"), "<i>.csv")
    loading = {"duration": "1 <u>$\\bad$", "segments": [{"amplitude": "500 MPa"}]}
    result = probfat.assess(
        {"title": HOSTILE, "method": "safe-life", "sn": {"data": data, "mle": True}, "loading": loading}
    )
    page = opened(browser, probfat.write_report(result, "out"))
    assert page.inner_text("h1") == page.title() == HOSTILE
    assert page.locator("b, i, u, script, img[src=x]").count() == 0
    assert "<b>$x^$</b>" in page.inner_text("body")


def test_every_kind_of_fit_plots_after_a_bare_import():
    script = """
import sys, probfat
fits = [probfat.load_fit(path) for path in sys.argv[1:] if "maps-format" not in path]
assert not any(name.startswith(("probfat.report", "matplotlib")) for name in sys.modules)
assert len(fits) > 5 and all(fit.plot().has_data() for fit in fits)
"""
    subprocess.run([sys.executable, "-c", script, *FIXTURES.glob("*-format-1*.nc")], check=True)


def test_each_plot_takes_and_returns_axes(rfl_fit):
    curve = probfat.safe_life(rfl_fit, probfat.Loading(segments=[{"amplitude": "300 MPa"}]))
    plots = {
        probfat.plot_sn: rfl_fit,
        probfat.plot_residuals: rfl_fit,
        probfat.plot_hazard: curve,
        probfat.plot_damage: curve,
    }
    for plot, subject in plots.items():
        ax = plt.subplots()[1]
        assert plot(subject, ax) is ax
        assert ax.has_data()
    ax = curve.plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert np.array(ax.lines[0].get_ydata()) == pytest.approx(curve.to_dataset().probability.values)
    assert len(rfl_fit.plot().texts) == len(set(rfl_fit.tests.amplitude[rfl_fit.tests.runout]))  # arrows
    plt.close("all")


@pytest.mark.parametrize("segment", [{"file": [1, 1, 1]}, {"amplitude": "1 MPa"}, {"amplitude": "1e5 MPa"}])
def test_extreme_results_still_make_a_page(segment):
    keys = {
        "method": "safe-life",
        "sn": BASQUIN,
        "loading": {"segments": [segment]},
        "target": {"probability": 1e-3, "life": 1e6},
    }
    assert "failure probability" in probfat.write_report(probfat.assess(keys), "out").read_text()


def test_results_show_their_answer_in_a_notebook(shaft_fit):
    result = probfat.assess(FIXTURES / "study-format-1.toml")
    wanted = [(shaft_fit, "beta1"), (result, result.headline()), (result.curve, result.curve.life_at(1e-3).text("h"))]
    for shown_result, words in wanted:
        shown = shown_result._repr_html_()
        assert words in shown
        assert shown.count("data:image/png") == 1
        assert "<html" not in shown
    assert "Ring" in probfat.assess(FIXTURES / "maintenance-study-format-1.toml")._repr_html_()
