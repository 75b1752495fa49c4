"""Every number of PROC GENMOD without REPEATED, against oracles/genmod.R."""

import pandas as pd
import pytest
from support import (
    OUTPUT,
    added_by_output,
    answers,
    close,
    oracle_data,
    run_on,
    same_table,
    same_tables,
)

import catpy

MODELS = {
    "poisson": ("count", "dist=poisson offset=o"),
    "poisson_deviance": ("count", "dist=poisson offset=o dscale"),
    "poisson_pearson": ("count", "dist=poisson offset=o scale=pearson"),
    "poisson_identity": ("count", "dist=poisson link=identity offset=o scale=1.7"),
    "binary": ("ill(event='1')", "dist=binomial offset=o"),
    "binary_cloglog": ("ill(descending)", "dist=binomial link=cloglog offset=o"),
    "trials": ("events/trials", "offset=o pscale"),
    "trials_probit": ("events/trials", "link=probit offset=o scale=deviance"),
    "trials_log": ("events/trials", "link=log"),
    "trials_identity": ("events/trials", "link=identity"),
    "normal": ("amount", "dist=normal offset=o"),
    "normal_pearson": ("amount", "dist=normal offset=o pscale"),
    "normal_fixed": ("amount", "dist=normal offset=o scale=25 noscale"),
    "normal_log": ("amount", "dist=normal link=log"),
}
NOT_CANONICAL = [case for case, (_, options) in MODELS.items() if "link=" in options]


def genmod(case, options="", statements=""):
    response, distribution = MODELS[case]
    return run_on(
        "visits",
        f"""proc genmod; class arm sex; freq f; weight w;
            model {response} = arm|sex dose / {distribution} alpha=0.1 {options}; {statements}""",
    )


@pytest.mark.parametrize("case", MODELS)
def test_tables(case):
    report = genmod(
        case,
        "type3 covb corrb",
        """contrast 'by likelihood' arm 1 -1 0, dose 1;
           contrast 'by Wald' arm 1 -1 0, dose 1 / wald;
           estimate 'a at 40' intercept 1 arm 1 0 0 dose 40;
           estimate 'a less c' arm 1 0 -1 / exp alpha=0.2;""",
    )
    expected = answers("genmod", case)
    for name in ("Type3Wald", "Output", "Predicted"):
        expected.pop(name, None)
    same_tables(report, expected)


@pytest.mark.parametrize("case", MODELS)
def test_wald_tests_and_output(case):
    report, expected = genmod(case, "type3 wald", OUTPUT), answers("genmod", case)
    same_table(report.table("Type3"), expected["Type3Wald"])
    same_table(added_by_output(report, 8), expected["Output"])


def test_cumulative_logits():
    report = run_on(
        "visits",
        """proc genmod; class arm; freq f; weight w;
           model grade = arm dose / dist=multinomial scale=1.5 alpha=0.1 type3;
           output out=fitted p=p lower=lower upper=upper xbeta=xbeta stdxbeta=stdxbeta;""",
    )
    expected = answers("genmod", "multinomial")
    same_table(added_by_output(report, 12), expected.pop("Output"))
    same_tables(report, expected)


def test_the_fit_is_adjusted_for_an_empty_margin():
    table = pd.DataFrame({"a": sorted([1, 2, 3] * 3), "b": [1, 2, 3] * 3})
    report = catpy.run(
        "proc genmod; class a b; model n = a b / dist=poisson;",
        {"d": table.assign(n=[13, 5, 9, 4, 11, 20, 0, 0, 0])},
    )
    same_tables(report, answers("genmod", "empty_margin"))


@pytest.mark.parametrize("case", MODELS)
def test_exact_derivatives_need_few_iterations(case):
    """A wrong step can still creep to the right answer, and shows only in their number."""
    assert genmod(case, f"maxiter={15 if case in NOT_CANONICAL else 6}").fits[0].converged


def test_the_counts_of_rows_and_levels():
    report, frame = genmod("binary"), oracle_data("visits")
    used, facts = frame.dropna(), report.table("ModelInfo").set_index("Description").Value
    counts = facts[["Observations Read", "Observations Used", "Sum of Frequencies Used"]]
    close(counts, [len(frame), len(used), used.f.sum()])
    close(report.table("ClassLevels").Levels, [3, 2])
    profile = used.groupby("ill").f.sum()[::-1].reset_index()
    close(report.table("ResponseProfile")[["Outcome", "Count"]], profile)
