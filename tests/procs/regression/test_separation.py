"""Regressions in which some parameters have no finite estimate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from support import close, design_of, failure, regression, said, visits

import catpy

links = sm.families.links
LINKS = {"logit": links.Logit, "probit": links.Probit, "cloglog": links.CLogLog}


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_separation_is_named_and_the_rest_is_estimated(link):
    frame = visits(14).assign(binomial=lambda d: d.binomial.where(d.g != 0, 1))
    report = regression(
        frame, f"binomial = g x / link={link}", proc="logistic", classes="g / param=ref"
    )
    rest = frame[frame.g != 0]
    peer = sm.GLM(
        rest.binomial, design_of(rest)[:, [0, 2, 3]], sm.families.Binomial(LINKS[link]())
    ).fit(tol=1e-13)
    assert "separation" in said(report, "warning") and "(g=0)" in said(report, "warning")
    close(report.fits[0].params.dropna(), peer.params, 1e-6)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_one_empty_cell_is_never_taken_for_convergence(link):
    for counts in np.random.default_rng(1).integers(1, 9, (20, 3)):
        for y in (1, 2):
            table = {"x": [1, 2, 2], "y": [y, 1, 2], "n": counts}
            program = f"proc logistic; freq n; class x; model y = x / link={link};"
            assert "separation" in said(catpy.run(program, {"d": table}), "warning")
            assert "do not exist" in failure("weight n; model y = x / method=pml;", d=table).message


def test_the_scale_ignores_an_empty_margin():
    frame = pd.DataFrame({"g": [1, 1, 2, 2, 3, 3], "h": [1, 2] * 3, "n": [3, 5, 4, 0, 0, 0]})
    peer = smf.glm("n ~ C(g) + C(h)", frame[:4], family=sm.families.Poisson()).fit(scale="X2")
    close(
        regression(frame, "n = g h / dist=poisson pscale").fits[0].bse["h[1]"],
        peer.bse.iloc[2],
        1e-5,
    )


def test_complete_separation_leaves_no_estimate():
    report = regression(
        visits(15).assign(binomial=lambda d: d.x > 0.5), "binomial = x", proc="logistic"
    )
    assert "Complete separation" in said(report, "warning") and report.fits[0].params.isna().all()


def test_zero_cells_are_named_where_no_margin_is_empty():
    frame = pd.DataFrame(list(np.ndindex(2, 2, 2)), columns=list("xyz"))
    report = catpy.run(
        "proc genmod; class x y z; model n = x|y|z@2 / dist=poisson;",
        {"d": frame.assign(n=[0, 6, 5, 9, 8, 5, 16, 0])},
    )
    assert "(x=0, y=0, z=0) and (x=1, y=1, z=1)" in said(report, "warning")
