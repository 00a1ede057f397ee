"""Time to write a run's tables and report, the report's size, and how long it takes to open.

    python benchmarks/report.py ../shared/scenarios/germany --days 7

A saved result's folder may stand in for the scenario. Needs Playwright and Chromium.
The last line printed is JSON.
"""

import argparse
import json
import shutil
import statistics
import tempfile
from pathlib import Path

from measuring import GERMANY, timed
from playwright.sync_api import sync_playwright

import railsim

OPENINGS = 3


def seconds_to_open(page: Path) -> tuple[float, float]:
    """Until the string-line diagram is drawn, and until all is: medians, in fresh browsers."""
    first, whole = [], []
    with sync_playwright() as driver:
        for _ in range(OPENINGS):
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            tab = browser.new_page(viewport={"width": 1400, "height": 900})
            tab.goto(page.as_uri())
            tab.wait_for_selector("body[data-drawn]", state="attached")
            # The page marks each finished figure, in milliseconds from the start of navigation.
            marks_ms = tab.evaluate("performance.getEntriesByType('mark').map(m => m.startTime)")
            first.append(marks_ms[0] / 1000)
            whole.append(marks_ms[-1] / 1000)
            browser.close()
    return statistics.median(first), statistics.median(whole)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default=GERMANY)
    parser.add_argument("--days", type=float, default=7)
    given = parser.parse_args()
    if Path(given.scenario, "result.json").exists():
        result = railsim.load_result(given.scenario)
    else:
        result = railsim.simulate(railsim.load(given.scenario).replace(days=given.days))
    with tempfile.TemporaryDirectory() as scratch:
        _, tables_s = timed(result.save, Path(scratch, "tables"), report=False)
        _, all_s = timed(result.save, Path(scratch, "all"), report=True)
        page = Path(scratch, "all", "report.html")
        diagram_s, open_s = seconds_to_open(page)
        figures = {
            "trains": result.summary["trains"],
            "table_rows": sum(map(len, result.tables.values())),
            "write_tables_s": tables_s,
            "write_report_s": round(all_s - tables_s, 2),
            "report_mb": round(page.stat().st_size / 1e6, 1),
            "open_diagram_s": round(diagram_s, 2),
            "open_s": round(open_s, 2),
        }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
