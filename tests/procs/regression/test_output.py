"""The data sets that GENMOD and LOGISTIC write."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from support import close, design_of, regression, visits

import catpy


def test_output():
    frame = visits(6).astype(float).reset_index(drop=True)
    frame.loc[0, "poisson"] = np.nan
    out = regression(
        frame,
        "poisson = g x / dist=poisson",
        "output out=o p=p lower=lo reschi=chi resdev=dev stdreschi=std leverage=lev;",
    ).datasets["o"]
    peer = sm.GLM(frame.poisson[1:], design_of(frame)[1:], sm.families.Poisson()).fit(tol=1e-13)
    prediction, influence = peer.get_prediction(design_of(frame)), peer.get_influence()
    close(out[["p", "lo"]].T, [prediction.predicted_mean, prediction.conf_int()[:, 0]], 1e-6)
    close(
        out[["chi", "dev", "std", "lev"]][1:].T,
        [
            peer.resid_pearson,
            peer.resid_deviance,
            influence.resid_studentized,
            influence.hat_matrix_diag,
        ],
        1e-6,
    )


def test_ods_output_has_sas_names_for_the_limits():
    report = regression(visits(18), "normal = x", "ods output parameterestimates=p;")
    close(report.datasets["p"].LowerWaldCL, report.table("ParameterEstimates").LowerCL)


def test_a_new_value_in_a_formatted_class_is_predicted():
    frame = pd.DataFrame({"age": [30, 31, 32, 50, 51, 19], "y": [1, 1, 0, 1, 0, np.nan]})
    report = catpy.run(
        """proc format; value f low-39 = 'young' other = 'old'; run;
        proc logistic desc; class age; format age f.; model y = age; output out=o p=p;""",
        {"d": frame},
    )
    close(report.datasets["o"].p[5], 2 / 3)
