"""No decision about rank, existence or convergence depends on units or on the size of a sample."""

import numpy as np
import pytest
from support import answers, close, oracle_data, said, same_table

import catpy

units = pytest.mark.parametrize("unit", [1e-9, 1e9])
SHIFT = """weight n; response {}; model y1*y2*y3 = arm _response_ / {};
    repeated visit 3, cut 2 / _response_ = visit cut;"""


def separated(unit):
    """Everybody in arm c is ill."""
    frame = oracle_data("visits").dropna()
    return frame.assign(ill=frame.ill.where(frame.arm != "c", 1), dose=frame.dose * unit)


@units
@pytest.mark.parametrize(
    "program",
    [
        "proc catmod; direct dose; model ill = arm dose / param=ref;",
        "proc logistic; class arm(ref='a') / param=ref; model ill = arm dose;",
        "proc genmod; class arm(ref='a'); model ill = arm dose / dist=binomial link=probit;",
    ],
)
def test_which_estimates_exist(program, unit):
    plain, scaled = (catpy.run(program, {"d": separated(u)}).fits[0] for u in (1, unit))
    assert plain.params.isna().tolist() == scaled.params.isna().tolist()
    close(scaled.params["dose"] * unit, plain.params["dose"])
    close(scaled.bse["dose"] * unit, plain.bse["dose"])

    finite, infinite = scaled.bse.notna().to_numpy(), np.isnan(np.diag(scaled.cov_params()))
    assert infinite.any() and scaled.cov_params().loc[infinite].isna().all(axis=None)
    close(np.diag(scaled.cov_params())[finite] / scaled.bse[finite] ** 2, 1)

    rows = np.eye(len(finite)) * unit
    close(plain.contrast(rows[-1]).ChiSq, (plain.params["dose"] / plain.bse["dose"]) ** 2)
    with pytest.raises(catpy.CatpyError, match="no finite estimate"):
        plain.contrast(rows[infinite][0])


@units
def test_a_contrast_in_any_units(unit):
    fit = catpy.catmod(oracle_data("panel"), SHIFT.format("clogits", ""))
    first, second = np.array([[0, 1, -1, 0, 0, 0], [0, 0.5, 0, 2, 1, 0]])
    with_a_repeat = [first * unit, second, first + second, 0 * first]
    same_table(fit.contrast(with_a_repeat), answers("wls", "clogits")["Contrasts"])


@units
def test_which_parameters_are_redundant(unit):
    frame = oracle_data("visits")
    frame = frame.assign(x=frame.dose * unit, twin=frame.dose * 0.37 + 11)
    program = "proc genmod; class arm; model amount = arm x twin / dist=normal;"
    fit = catpy.run(program, {"d": frame}).fits[0]
    assert fit.params.index[fit.params.isna()].tolist() == ["arm[c]", "twin"]
    close(fit.contrast([0, 0, 0, 0, unit, 0.37]).Estimate, fit.params["x"] * unit)
    with pytest.raises(catpy.CatpyError, match="not estimable"):
        fit.contrast([0, 0, 0, 0, unit, 0])


@units
@pytest.mark.parametrize("covest", ["sandwich", "md", "jackknife"])
def test_gee_of_a_response_in_any_units(covest, unit):
    frame = oracle_data("visits")
    program = f"""proc genmod; class arm; model amount = arm dose / dist=normal type3 wald;
        repeated subject=id / type=exch covest={covest};"""
    plain, scaled = (
        catpy.run(program, {"d": frame.assign(amount=frame.amount * u, dose=frame.dose / u)})
        for u in (1, unit)
    )
    same_table(scaled.table("Type3"), plain.table("Type3"))
    same_table(scaled.table("GEEFitCriteria"), plain.table("GEEFitCriteria"))


@units
@pytest.mark.parametrize("options", ["", "covest=jackknife", "incomplete=em", "method=pwls"])
def test_means_in_any_units(options, unit):
    program = f"weight n; response means; model y1*y3 = arm _response_ / {options}; homogeneity;"
    frame = oracle_data("panel")
    plain, scaled = (
        catpy.run(program, {"d": frame.assign(y1=frame.y1 * u, y3=frame.y3 * u)}) for u in (1, unit)
    )
    for name in ("ANOVA", "Homogeneity"):
        same_table(scaled.table(name), plain.table(name))


@pytest.mark.parametrize("size", [1e-6, 1e9])
@pytest.mark.parametrize("case", ["ml", "pml sandwich", "pwls sandwich"])
def test_margins_of_a_sample_of_any_size(case, size):
    method, *covest = case.split()
    options = f"method={method} " + ("covest=sandwich" if covest else "maxiter=18")
    fit = catpy.catmod(oracle_data("sparse").assign(n=size), SHIFT.format("clogits", options))
    expected = answers("margins", f"clogits {case}")["Estimates"]
    close([fit.params, fit.bse * np.sqrt(size)], [expected.Estimate, expected.StdErr], 1e-5)
    assert fit.converged and "converge" not in said(fit.summary(), "warning")


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_regression_with_weights_of_any_size(size):
    frame = oracle_data("visits")
    program = """proc genmod; class arm sex; freq f; weight w;
        model events/trials = arm|sex dose / link=probit offset=o dscale alpha=0.1 maxiter=15;"""
    report = catpy.run(program, {"d": frame.assign(w=frame.w * size)})
    expected = answers("genmod", "trials_probit")["ParameterEstimates"]
    same_table(report.table("ParameterEstimates")[:-1], expected[:-1])
    assert report.fits[0].converged
