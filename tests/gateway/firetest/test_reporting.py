import re

import numpy as np
import pytest

from coreward.errors import InputError
from coreward.reporting.figures import chart, inline_svg, legend, thin
from coreward.reporting.files import csv_text, save_files
from coreward.reporting.formats import clock, duration, number
from coreward.reporting.pages import environment


def plot(label):
    with chart(2) as figure:
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], label=label)
        legend(axes)
        return inline_svg(figure, label)


@pytest.mark.parametrize(
    ("label", "shown"),
    [("$\\frac{$", "$\\frac{$"), ("_t1", "_t1"), ("<b>", "&lt;b&gt;"), ("电池", "电池"), ("a\0b", "a\\x00b")],
)
@pytest.mark.filterwarnings("error")
def test_a_label_stays_text(label, shown):
    assert f">{shown}</text>" in plot(label)


def test_two_plots_share_no_id():
    ids = re.findall(r' id="([^"]*)"', plot("one") + plot("two"))
    assert len(ids) == len(set(ids)) > 0


def test_the_page_escapes_its_title():
    page = environment("coreward.reporting").get_template("base.html").render(title="<script>")
    assert "<script>" not in page
    assert "<h1>&lt;script&gt;</h1>" in page


def test_thinning_keeps_peaks_dips_and_gaps():
    time_s, values = np.arange(200_000.0), np.full(200_000, 20.0)
    values[[777, 778, 90_001]] = 900, -5, np.nan
    thin_s, thinned = thin(time_s, values, most=400)
    assert len(thinned) <= 410
    assert thin_s[np.nanargmax(thinned)] == 777
    assert thin_s[np.nanargmin(thinned)] == 778
    assert thin_s[np.isnan(thinned)].tolist() == [90_001]


def test_formats():
    assert [number(-0.01, 1), number(None), number(-3.26, 1)] == ["0.0", "–", "−3.3"]
    assert [clock(1761), clock(3599.6), clock(-5)] == ["29:21", "1:00:00", "−0:05"]
    assert [duration(45), duration(372), duration(21600)] == ["45 s", "6 min 12 s", "6 h"]


def test_a_table_runs_no_formula_and_keeps_negative_numbers():
    assert csv_text([["=1+1", -1.5, None, float("nan"), True]]) == "'=1+1,-1.5,,,true\r\n"


def test_nothing_is_written_when_one_file_exists(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        save_files({new: "a", old: "b"}, force=False)
    with pytest.raises(InputError, match="is an input"):
        save_files({old: "b"}, force=True, inputs=[old])
    assert (old.read_text(), new.exists()) == ("mine", False)
    save_files({old: "b"}, force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["b"]
