"""Every number of GENMOD's REPEATED statement, against oracles/gee.R."""

import pytest
from support import answers, close, run_on, same_tables

MODELS = {
    "poisson_ind": ("count", "dist=poisson", "type=ind"),
    "poisson_exch": ("count", "dist=poisson wald", "type=exch"),
    "poisson_ar": ("count", "dist=poisson scale=1.7 wald", "type=ar(1) covest=md"),
    "binary_exch": ("ill(event='1')", "dist=binomial wald", "type=exch covest=jackknife"),
    "binary_un": ("ill(event='1')", "dist=binomial link=probit pscale wald", "type=un"),
    "trials_mdep": ("events/trials", "wald", "type=mdep(2)"),
    "normal_un": ("amount", "dist=normal wald", "type=un covest=md"),
    "normal_ind": ("amount", "dist=normal", "type=ind"),
}


def gee(response, model, repeated):
    return run_on(
        "visits",
        f"""proc genmod; class arm id visit; freq f; weight w;
            model {response} = arm dose / {model} alpha=0.1;
            repeated subject=id / within=visit {repeated} modelse;""",
    )


@pytest.mark.parametrize("case", MODELS)
def test_tables(case):
    response, model, repeated = MODELS[case]
    report = gee(response, f"{model} offset=o type3", f"{repeated} corrw covb")
    same_tables(report, answers("gee", case), 1e-5)


def test_cumulative_logits():
    same_tables(gee("grade", "dist=multinomial", "type=ind"), answers("gee", "ordinal"))


def test_the_scale_under_model_based_errors():
    report = gee("count", "dist=poisson offset=o", "type=ind")
    (table,) = (table for table in report.tables if table.name == "GEEModPEst")
    scale = answers("gee", "poisson_ind_scale")["Scale"].Value[0]
    assert f"{scale:.4f}" in " ".join(table.notes)


def test_the_number_and_sizes_of_clusters():
    facts = gee("count", "dist=poisson", "type=exch").table("GEEModInfo").set_index("Description")
    sizes = facts.Value[["Number of Clusters", "Maximum Cluster Size", "Minimum Cluster Size"]]
    close(sizes, answers("gee", "sizes")["GEEModInfo"].Value)
