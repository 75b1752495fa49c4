"""The order and the layout of the HTML report."""

import re

import numpy as np
from support import DRUGS, HOMOGENEOUS, ratings

import catpy
from catpy.report.formats import html
from catpy.report.table import Table, numbered


def parts(page):
    """The titles of the tables in view, and of those that are folded."""
    return [re.findall(r"<h3[^>]*>(.*?)</h3>", part) for part in page.split('class="folded"')]


def test_warnings_and_findings_lead_and_housekeeping_is_folded():
    report = catpy.run(DRUGS + "weight a;" + HOMOGENEOUS)
    for page in (report.render("html"), report._repr_html_()):
        in_view, folded = parts(page)
        assert page.index('<pre class="warning">') < page.index("<h3")
        assert in_view[0] == "Analysis of Variance" and "Response Profiles" in folded
        assert sorted(in_view + folded) == sorted(table.title for table in report.tables)


def test_every_link_has_its_anchor():
    page = catpy.run(DRUGS + HOMOGENEOUS + "run; proc print; run;").render("html")
    links = re.findall(r'<a href="#(.*?)"', page)
    assert links and all(page.count(f' id="{link}"') == 1 for link in links)


def test_housekeeping_that_was_asked_for_alone_is_not_folded():
    page = catpy.run(DRUGS + "ods select popprofiles;" + HOMOGENEOUS)._repr_html_()
    assert parts(page) == [["Population Profiles"]]


def test_a_summary_that_counts_rows_left_out_is_not_folded():
    data = {"d": ratings(1)}
    gaps = {"d": data["d"].assign(y1=lambda d: d.y1.where(d.age > 32))}
    for program, title in (
        ("model y1 = arm;", "Data Summary"),
        ("proc logistic; model y1 = arm;", "Model Information"),
    ):
        assert title in parts(catpy.run(program, data)._repr_html_())[1]
        assert title in parts(catpy.run(program, gaps)._repr_html_())[0]


def test_a_wide_table_is_split_and_every_part_has_the_labels():
    numbers = np.arange(60).reshape(2, 30) + 0.5
    markup = html.of_table(Table("Wide", "Wide", {"Row": ["first", "second"], **numbered(numbers)}))
    assert markup.count("<table>") == markup.count("<td>second</td>") > 1
    assert all(markup.count(f">{number:.4f}<") == 1 for number in numbers.ravel())
