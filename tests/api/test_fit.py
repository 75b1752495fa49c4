"""Every number that a Fit returns, against R's answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import answers, close, oracle_data, run_on, same_table

import catpy

CLOGITS = """weight n; response clogits; model y1*y2*y3 = arm _response_;
    repeated visit 3, cut 2 / _response_ = visit cut;
    contrast 'two rows' arm 1 -1, arm 0.5 0 visit 2 1;"""
TWO_ROWS = [[0, 1, -1, 0, 0, 0], [0, 0.5, 0, 2, 1, 0]]
GLMS = {"poisson": "count", "trials": "events/trials"}


def wls():
    return catpy.catmod(oracle_data("panel"), CLOGITS), answers("wls", "clogits")


def glm(case):
    options = "dist=poisson" if case == "poisson" else "pscale"
    program = f"""proc genmod; class arm sex; freq f; weight w;
        model {GLMS[case]} = arm|sex dose / offset=o {options};"""
    return run_on("visits", program).fits[0], answers("genmod", case)


def same_parameters(fit, estimates, covariance):
    """R's limits are for alpha = 0.1."""
    columns = pd.concat([fit.params, fit.bse, fit.conf_int(0.1)], axis=1)
    same_table(columns, estimates[["Estimate", "StdErr", "LowerCL", "UpperCL"]])
    close(fit.conf_int().T, stats.norm.interval(0.95, estimates.Estimate, estimates.StdErr), 1e-6)
    covariance = covariance.drop(columns="Row")
    same_table(fit.cov_params().set_axis(covariance.columns, axis=1), covariance)


def test_the_parameters_of_a_catmod_fit():
    fit, expected = wls()
    same_parameters(fit, expected["Estimates"], expected["CovB"])
    assert fit.params.index[:3].tolist() == ["Intercept", "arm[a]", "arm[b]"]
    assert (fit.method, fit.by, fit.converged) == ("WLS", {}, True)


def test_the_tables_of_a_catmod_fit():
    fit, expected = wls()
    same_table(fit.anova, expected["ANOVA"])
    same_table(fit.predicted.loc[:, :"Residual"], expected["PredictedValues"])
    same_table(fit.summary().table("Contrasts"), expected["Contrasts"])


def test_the_operators_of_a_catmod_fit():
    fit, expected = wls()
    close(fit.operators.F["F"], expected["ResponseCov"].Function)
    close(fit.operators.V_F, expected["ResponseCov"].filter(like="Cov"), 1e-8)
    close(fit.operators.X, expected["ResponseDesign"].filter(like="X"))
    close(fit.operators.C["two rows"], TWO_ROWS)
    assert fit.operators.C["two rows"].index.tolist() == ["1", "2"]
    assert fit.operators.A2.index.tolist() == [str(row) for row in range(1, 13)]
    assert [name[:2] for name in fit.operators.X.index[::6]] == ["1:", "2:", "3:"]


def test_a_contrast_as_a_matrix_or_as_text():
    fit, expected = wls()
    text = "arm 1 -1, arm 0.5 0 visit 2 1"
    same_table(fit.contrast(TWO_ROWS), expected["Contrasts"])
    same_table(fit.contrast(text), expected["Contrasts"])
    same_table(fit.contrast(f"{text} / estimate=both alpha=0.2"), expected["ContrastEstimates"])


def test_a_contrast_of_one_row_has_its_estimate():
    fit, expected = wls()
    first = expected["ContrastEstimates"].head(1)[["Estimate", "StdErr", "ChiSq", "ProbChiSq"]]
    low, high = stats.norm.interval(0.95, first.Estimate, first.StdErr)
    same_table(
        fit.contrast(pd.Series({"arm[b]": -1, "arm[a]": 1})),
        first.assign(DF=1, LowerCL=low, UpperCL=high),
    )


@pytest.mark.parametrize("alpha", [0, 1, 95])
def test_limits_need_a_probability(alpha):
    with pytest.raises(catpy.CatpyError, match="between 0 and 1"):
        wls()[0].conf_int(alpha)


@pytest.mark.parametrize("case", GLMS)
def test_the_parameters_of_a_glm(case):
    fit, expected = glm(case)
    estimates = expected["ParameterEstimates"].iloc[:-1]  # without the scale
    same_parameters(fit, estimates.mask(estimates.DF == 0), expected["CovB"])


@pytest.mark.parametrize("case", GLMS)
def test_the_predictions_of_a_glm(case):
    fit, expected = glm(case)
    same_table(fit.predicted.loc[:, :"Residual"].head(8), expected["Predicted"])


def test_the_design_of_a_glm_has_the_rows_that_were_used():
    X, used = glm("poisson")[0].operators.X, oracle_data("visits").dropna()
    close(X.index.astype(int), used.index + 1)
    close(X[["arm[b]", "dose"]], np.column_stack([used.arm == "b", used.dose]))


def test_predictions_after_gee_are_in_the_order_of_the_data():
    program = """proc genmod; class arm id visit; freq f; weight w;
        model count = arm dose / dist=poisson offset=o; repeated subject=id / type=exch;"""
    fit, used = run_on("visits", program).fits[0], oracle_data("visits").dropna()
    b = answers("gee", "poisson_exch")["GEEEmpPEst"].Estimate
    X = np.column_stack([np.ones(len(used)), pd.get_dummies(used.arm), used.dose])
    mean = np.exp(X @ b + used.o)
    expected = {"Obs": used.index + 1, "Observed": used["count"], "Predicted": mean}
    same_table(
        fit.predicted.loc[:, :"Residual"],
        pd.DataFrame(expected).assign(Residual=used["count"] - mean),
    )


def test_the_tests_of_a_logistic_fit():
    program = "proc logistic desc; class arm; freq f; weight w; model ill = arm dose;"
    fit, expected = run_on("visits", program).fits[0], answers("logistic", "binary")
    same_table(fit.anova, expected["ModelANOVA"].rename(columns={"WaldChiSq": "ChiSq"}))
    same_table(fit.contrast("arm 1 -1, dose 10"), expected["Contrasts"])
