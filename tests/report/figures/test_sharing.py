import os
import time

import numpy as np
import pytest
from matplotlib.image import imread

from railsim.report.figures import sharing
from railsim.report.figures.png import write_png


@pytest.fixture
def forks(monkeypatch):
    if not hasattr(os, "sched_getaffinity"):
        pytest.skip("needs Linux")
    monkeypatch.setattr(sharing, "_may_fork", lambda: True)


def wait_for(file):
    until_s = time.monotonic() + 60
    while not file.exists() and time.monotonic() < until_s:
        time.sleep(0.01)


def test_a_copy_takes_jobs_while_the_other_work_is_done(forks, tmp_path):
    def job(number):
        (tmp_path / str(number)).touch(exist_ok=False)
        return number, os.getpid()

    found = sharing.shared(job, 5, lambda: wait_for(tmp_path / "1"))
    assert [number for number, _ in found] == [0, 1, 2, 3, 4]
    assert found[0][1] == found[1][1] != os.getpid()


def test_an_error_in_the_copy_is_raised_here(forks, tmp_path):
    def job(number):
        (tmp_path / str(number)).touch()
        return 1 / number

    with pytest.raises(ZeroDivisionError):
        sharing.shared(job, 3, lambda: wait_for(tmp_path / "0"))


def test_an_interruption_ends_the_copy(forks, tmp_path):
    def job(number):
        (tmp_path / "draft").write_text(str(os.getpid()))
        (tmp_path / "draft").rename(tmp_path / "copy")
        time.sleep(60)

    def interrupted():
        wait_for(tmp_path / "copy")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sharing.shared(job, 2, interrupted)
    assert not os.path.exists(f"/proc/{(tmp_path / 'copy').read_text()}")


def test_without_a_copy_all_is_done_here(monkeypatch):
    monkeypatch.setattr(sharing, "_may_fork", lambda: False)
    others = []
    assert sharing.shared(lambda n: (n, os.getpid()), 2, lambda: others.append(1)) == [
        (0, os.getpid()),
        (1, os.getpid()),
    ]
    assert others == [1]


def test_a_png_is_read_back_with_its_pixels(tmp_path):
    pixels = np.random.default_rng(1).integers(256, size=(7, 5, 4), dtype=np.uint8)
    write_png(tmp_path / "a.png", pixels, 200)
    np.testing.assert_array_equal(np.rint(255 * imread(tmp_path / "a.png")), pixels)
