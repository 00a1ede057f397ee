"""Time to write a run's tables and report, the report's size, and how long it takes to open.

    python benchmarks/report.py ../shared/scenarios/germany --days 7 [--against CHECKOUT]

A saved result's folder may stand in for the scenario. Needs Playwright and Chromium.
With --against, another checkout does the same afterwards. The last line printed is JSON.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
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


def processor_s() -> float:
    """The time of this process, and of the one that has shared its figures."""
    return sum(os.times()[:4])


def figures_of(checkout: Path, scenario: str, days: float) -> dict[str, float]:
    command = [sys.executable, __file__, str(scenario), "--days", str(days)]
    settings = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    done = subprocess.run(command, env=settings, check=True, capture_output=True, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default=GERMANY)
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    given = parser.parse_args()
    if Path(given.scenario, "result.json").exists():
        result = railsim.load_result(given.scenario)
    else:
        result = railsim.simulate(railsim.load(given.scenario).replace(days=given.days))
    with tempfile.TemporaryDirectory() as scratch:
        result.save(Path(scratch, "first"), report=False)  # so that no import is counted
        before_s = processor_s()
        _, tables_s = timed(result.save, Path(scratch, "tables"), report=False)
        between_s = processor_s()
        _, all_s = timed(result.save, Path(scratch, "all"), report=True)
        report_cpu_s = processor_s() - between_s - (between_s - before_s)
        page = Path(scratch, "all", "report.html")
        diagram_s, open_s = seconds_to_open(page)
        figures = {
            "trains": result.summary["trains"],
            "table_rows": sum(map(len, result.tables.values())),
            "write_tables_s": tables_s,
            "write_report_s": round(all_s - tables_s, 2),
            "write_report_cpu_s": round(report_cpu_s, 2),
            "report_mb": round(page.stat().st_size / 1e6, 1),
            "open_diagram_s": round(diagram_s, 2),
            "open_s": round(open_s, 2),
        }
    if given.against:
        others = figures_of(given.against, given.scenario, given.days)
        figures |= {f"other_{name}": value for name, value in others.items()}
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
