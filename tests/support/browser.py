"""Reads a report in a browser."""

from contextlib import contextmanager

DIAGRAM = ".stringLine .plot"


@contextmanager
def opened(browser, file):
    """The page, fully drawn. Afterwards it must have logged nothing and fetched nothing."""
    tab, faults = browser.new_page(viewport={"width": 1300, "height": 1300}), []
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))
    tab.goto(file.as_uri())
    tab.wait_for_selector("body[data-drawn]")
    yield tab
    tab.close()
    assert faults == [], faults


def ranges(tab, plot=DIAGRAM):
    return tab.eval_on_selector(plot, "plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]")


def pixel(tab, x, y, plot=DIAGRAM):
    """Where a point of a plot is in the window."""
    box = tab.locator(f"{plot} .nsewdrag").bounding_box()
    (first, last), (bottom, top) = ranges(tab, plot)
    return (
        box["x"] + box["width"] * (x - first) / (last - first),
        box["y"] + box["height"] * (y - top) / (bottom - top),
    )


def trace(tab, uid, plot=DIAGRAM):
    """What Plotly has been given to draw under this name, or None."""
    return tab.eval_on_selector(plot, "(plot, uid) => plot.data.find(t => t.uid === uid)", uid)


def boxes(tab, uid):
    """The diagram's boxes in a trace, each as (start in s, end in s, top km, bottom km)."""
    found = trace(tab, uid) or {"x": [], "y": []}
    corners = zip(found["x"][::6], found["x"][1::6], found["y"][::6], found["y"][2::6], strict=True)
    return sorted((round(3600 * a), round(3600 * b), top, bottom) for a, b, top, bottom in corners)
