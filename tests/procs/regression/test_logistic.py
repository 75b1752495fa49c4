"""Every number of PROC LOGISTIC, against oracles/logistic.R."""

import numpy as np
import pytest
from support import OUTPUT, added_by_output, answers, close, run_on, same_table, same_tables

BINARY = {
    "binary": ("ill(event='1')", "aggregate scale=none"),
    "binary_pearson": ("ill(event='1')", "link=cloglog aggregate scale=pearson"),
    "trials_deviance": ("events/trials", "offset=o scale=deviance"),
    "trials_pooled": ("events/trials", "aggregate scale=pearson"),
    "trials_fixed": ("events/trials", "link=probit offset=o scale=1.6"),
}
POLYTOMOUS = {
    "cumulative": "aggregate scale=pearson",
    "generalized": "link=glogit aggregate scale=deviance",
}


def logistic(response, options, statements, coding="arm"):
    return run_on(
        "visits",
        f"""proc logistic; class {coding}; freq f; weight w;
            model {response} = arm dose / {options} alpha=0.1 clparm=wald expb covb corrb;
            contrast 'two rows' arm 1 -1, dose 10 / estimate=both alpha=0.2; {statements}""",
    )


@pytest.mark.parametrize("case", BINARY)
def test_a_binary_response(case):
    report, expected = logistic(*BINARY[case], OUTPUT), answers("logistic", case)
    same_table(
        added_by_output(report, 8).drop(columns="_LEVEL_", errors="ignore"), expected.pop("Output")
    )
    same_tables(report, expected)


@pytest.mark.parametrize("case", POLYTOMOUS)
def test_a_response_with_four_levels(case):
    report = logistic("grade", POLYTOMOUS[case], "output out=fitted p=p;")
    expected = answers("logistic", case)
    predicted = expected.pop("Predicted")
    same_tables(report, expected)
    same_table(report.fits[0].predicted.head(4)[list(predicted)], predicted)

    probabilities = predicted.set_index("Obs")
    if case == "cumulative":
        probabilities = probabilities.cumsum(axis=1).iloc[:, :-1]
    by_row = np.reshape(report.datasets["fitted"].p, (-1, probabilities.shape[1]))
    close(by_row[probabilities.index - 1], probabilities, 1e-6)


@pytest.mark.parametrize("coding", ["arm / param=ref", "arm / param=glm"])
def test_odds_ratios_and_tests_do_not_depend_on_the_coding(coding):
    report, expected = logistic(*BINARY["binary"], "", coding), answers("logistic", "binary")
    names = ("OddsRatios", "GlobalTests", "FitStatistics", "GoodnessOfFit", "ModelANOVA")
    same_tables(report, {name: expected[name] for name in names})
