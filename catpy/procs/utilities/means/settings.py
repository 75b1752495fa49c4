"""The options of PROC MEANS and PROC SUMMARY, and of their CLASS statement."""

from __future__ import annotations

from catpy.data.levels import Order
from catpy.procs.base import InputSettings
from catpy.procs.utilities.means.statistics import DEFAULT, STATISTICS
from catpy.syntax import options
from catpy.syntax.settings import Settings, option, switch

_ORDER = options.choice(Order, unformatted=Order.INTERNAL)


class SummaryClassSettings(Settings, owner="CLASS"):
    """The options of a CLASS statement, for its own variables."""

    missing: bool = switch()
    order: Order | None = option(_ORDER, None)


class MeansSettings(InputSettings, owner="PROC MEANS or SUMMARY"):
    """The options of the PROC statement, most of which ask for a statistic."""

    alpha: float = option(options.probability, 0.05)
    maxdec: int | None = option(options.whole(0), None)
    missing: bool = switch()
    nonobs: bool = switch()
    noprint: bool = switch()
    nway: bool = switch()
    order: Order = option(_ORDER, Order.INTERNAL)
    print: bool = switch()

    clm: bool = switch()
    n: bool = switch()
    nmiss: bool = switch()
    sum: bool = switch()
    sumwgt: bool = switch()
    mean: bool = switch()
    min: bool = switch()
    max: bool = switch()
    range: bool = switch()
    uss: bool = switch()
    css: bool = switch()
    var: bool = switch()
    std: bool = switch(aliases="stddev")
    stderr: bool = switch()
    cv: bool = switch()
    lclm: bool = switch()
    uclm: bool = switch()
    t: bool = switch()
    probt: bool = switch(aliases="prt")
    median: bool = switch()
    q1: bool = switch()
    q3: bool = switch()
    qrange: bool = switch()
    p1: bool = switch()
    p5: bool = switch()
    p10: bool = switch()
    p25: bool = switch()
    p50: bool = switch()
    p75: bool = switch()
    p90: bool = switch()
    p95: bool = switch()
    p99: bool = switch()

    @property
    def statistics(self) -> list[str]:
        """The keywords of the statistics to print, in the order in which they were typed."""
        typed = (("lclm", "uclm") if name == "clm" else (name,) for name in self.spans)
        keywords = [name for names in typed for name in names if name in STATISTICS]
        return list(dict.fromkeys(keywords or DEFAULT))
