"""SAS's requests for output that catpy lacks. Each gets a warning, and the rest of the step runs.

An option that would change a statistic which catpy does print is not here, and is an error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from catpy.core.log import Log
from catpy.procs.freq.settings import suboptions
from catpy.syntax.nodes import Name, Node, Option

N = TypeVar("N", bound=Node)

_MARGIN_TESTS = "equiv equivalence noninf noninferiority sup superiority margin"
_LACKING = {  # by the statement or option that they stand in
    "tables": "commonriskdiff contents converge format gailsimon gs maxiter maxlevels nosparse "
    "plcorr polychoric printkwt printkwts scorout senspec totpct warn",
    "chisq": "lrchi lrchisq warn",
    "cmh": "gailsimon gs mantelfleiss mf i2 qor",
    "agree": "ac1 kappadetails details nullkappa nullwtkappa pabak printkwts wtkappadetails",
    "binomial": f"outlevel {_MARGIN_TESTS}",
    "riskdiff": f"common equal method norisks var {_MARGIN_TESTS}",
    "relrisk": f"cl column equal method printall {_MARGIN_TESTS}",
    "binomial cl": "blaker",
    "riskdiff cl": "exact ha fm",
    "oddsratio cl": "waldmodified",
    "plots": "cumfreqplot cumfreq deviationplot deviation",
    "test": "plcorr",
    "exact": "barnard eqor zelen relrisk riskdiff symmetry bowker midp point pformat",
    "output": "eqor zelen gailsimon gs plcorr",
}
_SAME = {"bin": "binomial", "kappa": "agree", "or": "oddsratio", "plot": "plots"}


def supported(typed: Sequence[N], owner: str, log: Log) -> tuple[N, ...]:
    """Some options, less those that only add output which catpy lacks. `owner` is their place."""
    kept = []
    for option in typed:
        if not isinstance(option, Option):
            kept.append(option)
        elif option.name.key in _LACKING.get(owner, "").split():
            log.warn(
                f"{option.name.text.upper()} is not supported in {owner.upper()}, so what it adds "
                "is left out. The rest of the step runs.",
                option.span,
            )
        elif owner.endswith(" cl") and option.value is not None:
            log.warn(
                f"The limits {option.span.text.upper()} are not supported, and are left out. For a "
                "continuity correction, write CORRECT beside CL=.",
                option.span,
            )
        else:
            usual = _spelt_out(option)
            kept.append(replace(option, name=usual.name, value=_supported_value(usual, owner, log)))
    return tuple(kept)


def _spelt_out(option: Option) -> Option:
    """An option with RISKDIFFC as RISKDIFF(CORRECT), and BINOMIALC likewise."""
    if option.name.key not in ("binomialc", "riskdiffc"):
        return option
    correct = Option(option.span, Name(option.span, "correct"), None)
    name = Name(option.name.span, option.name.text[:-1])
    return replace(option, name=name, value=(*suboptions(option), correct))


def _supported_value(option: Option, owner: str, log: Log) -> object:
    if option.value is None:
        return None
    name = _SAME.get(option.name.key, option.name.key)
    if owner == "plots":
        log.warn(
            f"The options of {name.upper()} are not supported, so it has its usual form.",
            option.span,
        )
        return None
    place = name if owner == "tables" else f"{owner} {name}"
    return supported(suboptions(option), place, log) if place in _LACKING else option.value
