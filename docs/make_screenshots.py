"""Takes the pictures of the report for guides/report.md. Needs Playwright and Chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import railsim

HERE = Path(__file__).resolve().parent
COLOURS = 128


def save(tab: Page, cards: list[str], name: str) -> None:
    """Save cards that follow each other as one picture."""
    tab.add_style_tag(content="figcaption, .modebar { display: none !important }")
    tab.mouse.move(0, 0)
    tab.wait_for_timeout(500)
    shots = [Image.open(io.BytesIO(tab.locator(f".card.{card}").screenshot())) for card in cards]
    picture = Image.new("RGB", (shots[0].width, sum(shot.height for shot in shots)))
    for at, shot in enumerate(shots):
        picture.paste(shot, (0, sum(above.height for above in shots[:at])))
    small = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(HERE / "pictures" / f"{name}.png", optimize=True)


def open_report(tab: Page, result: railsim.Result, folder: str) -> None:
    tab.goto((result.save(folder) / "report.html").as_uri())
    tab.wait_for_selector("body[data-drawn]")


def zoom(tab: Page, card: str, hours: list[float]) -> None:
    script = "(plot, hours) => Plotly.relayout(plot, {'xaxis.range': hours}).then(() => {})"
    tab.eval_on_selector(f".{card} .plot", script, hours)


def main() -> None:
    junction = railsim.load("junction")
    rows = junction.timetable
    early = rows["train"] == "X3"
    rows.loc[early, ["arrival", "departure"]] = [[None, "06:54"], ["07:12", None]]
    late = [{"kind": "entry", "distribution": "exponential", "mean_s": 240}]
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1100, "height": 640})
        open_report(tab, railsim.check(junction.replace(timetable=rows)), f"{folder}/check")
        tab.get_by_label("Next conflict").click()
        save(tab, ["stringLine"], "report-stairways")
        open_report(tab, railsim.simulate(junction.replace(delays=late)), f"{folder}/run")
        zoom(tab, "stations", [6.5, 10])
        save(tab, ["speeds", "stations"], "report-views")


if __name__ == "__main__":
    main()
