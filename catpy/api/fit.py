"""A fitted model, as Python users see it."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from catpy.api.report import Report
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.core.wording import listing, suggestion
from catpy.data.formats import plain
from catpy.data.io import frames
from catpy.estimators.estimate import ALPHA
from catpy.procs.environment import FitRecord
from catpy.procs.inference import columns, small_sample
from catpy.procs.inference.contrasts import ContrastRequest, ContrastSettings, contrast_tables
from catpy.procs.inference.lsmeans_tables import lsmeans_tables
from catpy.procs.inference.prediction import predictions
from catpy.report.document import Document
from catpy.report.table import Table
from catpy.syntax import nodes
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from catpy.procs.inference.operators import Operators


class Fit:
    """One model, fitted by one method to one BY group. `catpy.run` and its like make these.

    method: how it was fitted, such as "WLS", "ML", "PML" or "GEE".
    by: the values of the BY variables, by name.
    """

    def __init__(self, record: FitRecord, inputs: frozenset[Path]) -> None:
        self._record = record
        self._model = record.model
        self._inputs = inputs  # the files that a saved summary must not overwrite
        self.method = record.model.method
        self.by = record.model.by

    @property
    def _labels(self) -> list[str]:
        return self._model.design.labels

    @property
    def converged(self) -> bool:
        """Whether the iterations met their criterion. A method without any always has."""
        return self._model.estimate.converged

    @property
    def params(self) -> pd.Series[float]:
        """The estimates, by effect and level. One that is redundant or infinite is NaN."""
        return pd.Series(self._model.estimate.parameters.value, self._labels, name="Estimate")

    @property
    def bse(self) -> pd.Series[float]:
        """The standard errors of `params`. One that is not estimated freely has NaN."""
        return pd.Series(self._model.estimate.parameters.se, self._labels, name="StdErr")

    @property
    def pvalues(self) -> pd.Series[float]:
        """The two-sided p-value for each of `params` being zero."""
        return pd.Series(self._model.estimate.parameters.p, self._labels, name="P")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`, which SMALLSAMPLE leaves as it is."""
        return pd.DataFrame(self._model.estimate.covariance, self._labels, self._labels)

    def conf_int(self, alpha: float = ALPHA) -> pd.DataFrame:
        """Limits for `params` that cover with probability 1 - alpha: LowerCL and UpperCL."""
        _check_alpha(alpha)
        limits = columns.estimate_columns(self._model.estimate.parameters, columns.LIMITS, alpha)
        return pd.DataFrame(limits, self._labels)

    def tidy(self, alpha: float = ALPHA) -> pd.DataFrame:
        """A row for each parameter: its name, effect, level and function, estimate and test.

        The Statistic is the estimate over its standard error. It is a z, or under SMALLSAMPLE a t.
        """
        _check_alpha(alpha)
        parameters, values = self._model.design.parameters, self._model.estimate.parameters
        names = {
            "Parameter": self._labels,
            "Effect": [parameter.effect for parameter in parameters],
            "Level": [" ".join(parameter.levels) for parameter in parameters],
            "Function": self._functions_of_parameters(),
        }
        estimates = columns.estimate_columns(values, columns.ESTIMATE | columns.LIMITS, alpha)
        return pd.DataFrame({**names, **estimates, "Statistic": values.z, "P": values.p})

    @property
    def anova(self) -> pd.DataFrame:
        """A Wald test of each effect, and the test of fit if there is one.

        Under SMALLSAMPLE or SURVEY, the tests to report follow: Statistic, DenDF and Prob.
        """
        frame = self._model.anova().to_frame()
        tables = (each for each in self._record.output if isinstance(each, Table))
        better = next((table for table in tables if table.name == "SmallSample"), None)
        if better is None or self._model.estimate.followed_rule is None:
            return frame
        # A contrast may have the name of an effect, but comes after it.
        tests = better.to_frame().drop_duplicates("Source")
        return frame.merge(tests[["Source", "Statistic", "DenDF", "Prob"]], "left", "Source")

    @property
    def predicted(self) -> pd.DataFrame:
        """The fitted and observed values, of the functions or of each row, with the predictors."""
        with np.errstate(all="ignore"):
            return self._model.predicted().to_frame()

    def predict(self, frame: Any, alpha: float = ALPHA, *, linear: bool = False) -> pd.DataFrame:
        """What the model predicts at each row of a frame: Estimate, StdErr, LowerCL and UpperCL.

        That is the probability of each Level of the response, or of the modelled one of two. A
        model without probabilities gives its mean or its functions, and `linear` gives the
        functions in any case. A repeated factor that the frame lacks takes each of its levels. The
        result has the frame's index, repeated where one row has several predictions.
        """
        _check_alpha(alpha)
        data = frames.wrap("frame", frame, Log())
        with np.errstate(all="ignore"):
            row, table = predictions(self._model, data, alpha, linear=linear)
        index = frame.index[row] if isinstance(frame, pd.DataFrame) else pd.Index(row)
        return table.to_frame().set_axis(index)

    def lsmeans(self, text: str) -> pd.DataFrame:
        """The table of an LSMEANS statement: the means, or with DIFF or PROB what those ask for.

        Its `attrs["notes"]` has the footnotes, which say what is compared and what is held fixed.

        >>> import catpy
        >>> trial = {"arm": [1, 1, 2, 2], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
        >>> fit = catpy.catmod(trial, "weight n; response means; model y = arm;")
        >>> fit.lsmeans("arm").Estimate.round(2).tolist()
        [0.25, 0.5]
        """
        return self._answer("lsmeans", text)

    def slice(self, text: str) -> pd.DataFrame:
        """The table of a SLICE statement: the tests, or with DIFF the differences.

        The text is as in "arm*week / sliceby=week diff exp". Footnotes are in `attrs["notes"]`.
        """
        return self._answer("slice", text)

    @property
    def operators(self) -> Operators:
        """The model's matrices, labelled: A1, A2, ..., F, V_F, X and each C."""
        with np.errstate(all="ignore"):
            return self._model.operators(self._record.contrasts)

    def summary(self) -> Report:
        """A report of this fit's tables, with the log of its analysis."""
        return Report(Document(self._record.output, self._record.log), [self], {}, self._inputs)

    def contrast(self, contrast: Any) -> pd.DataFrame:
        """The Wald test of C b = 0, as one row. If C has one row too, its estimate is there.

        Give C, or text as in a CONTRAST statement. A Series or DataFrame is matched to the
        parameters by its labels. Text with "/ estimate=" gives the table of estimates instead.
        Under SMALLSAMPLE the test has the columns of the SmallSample table, and for one row it is
        the square of t, which agrees with the limits.

        >>> import catpy
        >>> trial = {"arm": [1, 1, 2, 2], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
        >>> fit = catpy.catmod(trial, "weight n; response means; model y = arm;")
        >>> fit.contrast("arm 2").Estimate.round(2).item()
        -0.25
        """
        if isinstance(contrast, str):
            node = _parse_contrast(contrast)
            hypothesis, typed = self._model.hypothesis(node), node.options
        else:
            hypothesis, typed = LinearHypothesis("C", self._matrix(contrast)), ()
        request, log = ContrastRequest(hypothesis, ContrastSettings.read(typed)), Log()
        frame = list(contrast_tables([request], self._model, "", log))[-1].to_frame()
        if log.entries:
            raise CatpyError(log.entries[0].message)
        rule = self._model.estimate.followed_rule
        if request.settings.estimate:
            return frame.assign(Test="t" if rule else "Wald")
        if rule:
            tested = small_sample.contrast_columns(rule, self._model.estimate, hypothesis.C)
            frame = frame[["Contrast"]].assign(**tested)
        if len(hypothesis.C) == 1:
            values, layout = self._model.values(hypothesis.C), columns.ESTIMATE | columns.LIMITS
            frame = frame.assign(**columns.estimate_columns(values, layout, request.settings.alpha))
        return frame if rule else frame.assign(Test="Wald")

    def plot(self, kind: str | None = None) -> Figure:
        """Draw one kind of plot, by default the first of these that the fit has.

        The kinds are "fit", "estimates", "margins", "residuals", "probabilities" and "comparisons".
        """
        from catpy.report import plots

        charts = self._record.charts
        if kind is not None and kind not in charts:
            remedy = " For comparisons, add LSMEANS or SLICE with DIFF to the fit's statements."
            raise CatpyError(
                f"This fit has no plot {kind}. Choose {listing(charts, last='or')}."
                + (remedy if kind == "comparisons" else "")
            )
        with np.errstate(all="ignore"):
            chart = charts[kind or next(iter(charts))]()
            by = "".join(f", {name}={plain(value)}" for name, value in self.by.items())
            return plots.draw(replace(chart, title=chart.title + by))

    def _functions_of_parameters(self) -> list[str]:
        """The response function or logit that each parameter is for, unless they share it."""
        surface = self._model.surface
        names = () if isinstance(surface, str) else surface.functions
        numbers = (parameter.function for parameter in self._model.design.parameters)
        return [names[number - 1] if number and names else "" for number in numbers]

    def _answer(self, keyword: str, text: str) -> pd.DataFrame:
        """The table that an LSMEANS or SLICE statement adds to its first, or else that one."""
        log = Log()
        node = _parse(keyword, re.sub(rf"^\s*{keyword}\s+(?=\w)", "", str(text), flags=re.I))
        with np.errstate(all="ignore"):
            tables = lsmeans_tables(cast("nodes.Lsmeans | nodes.Slice", node), self._model, log)
        first, *added = dict.fromkeys(table.name for table in tables)
        if len(added) > 1:
            raise CatpyError(f"This asks for both {listing(added)}. Ask for one at a time.")
        chosen = [table for table in tables if table.name == (added or [first])[0]]
        frame = pd.concat([table.to_frame() for table in chosen], ignore_index=True)
        notes = dict.fromkeys(note for table in chosen for note in table.notes)
        frame.attrs["notes"] = [*(entry.message for entry in log.entries), *notes]
        return frame

    def _matrix(self, contrast: Any) -> Array:
        """A user's matrix as C, with a column for each parameter."""
        labels = self._labels
        is_pandas = isinstance(contrast, pd.Series | pd.DataFrame)
        if is_pandas and not isinstance(contrast.axes[-1], pd.RangeIndex):
            if unknown := [name for name in contrast.axes[-1] if name not in labels]:
                hint = suggestion(str(unknown[0]), labels, "parameters")
                raise CatpyError(f"There is no parameter {unknown[0]}. {hint}")
            frame = contrast.to_frame().T if isinstance(contrast, pd.Series) else contrast
            contrast = frame.reindex(columns=labels, fill_value=0)
        try:
            C = np.atleast_2d(np.asarray(contrast, float))
        except (TypeError, ValueError):
            C = np.full((1, len(labels)), np.nan)
        if C.ndim > 2 or C.shape[1] != len(labels) or not np.isfinite(C).all():
            raise CatpyError(
                "A contrast is a matrix of finite numbers, with a column for each of the "
                f"{len(labels)} parameters."
            )
        return C

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise CatpyError("alpha is between 0 and 1; 0.05 gives 95% limits.")


def _parse(keyword: str, text: str) -> nodes.Node:
    """The statement that has some text after its keyword."""
    source = Source.of_text(f"{keyword} {text.strip().removesuffix(';')}", f"<{keyword}>")
    return parse(Statement.of(source.text, source.whole), "catmod", keyword.upper())


def _parse_contrast(text: str) -> nodes.Contrast:
    """A CONTRAST statement, of which the keyword, the label and the semicolon may be left out."""
    text = re.sub(r"^\s*contrast\s+(?=['\"])", "", text.strip().removesuffix(";"), flags=re.I)
    if not text.startswith(("'", '"')):
        label = text.partition("/")[0].strip().replace("'", "''")
        text = f"'{label}' {text}"
    node = _parse("contrast", text)
    if not isinstance(node, nodes.Contrast):
        raise CatpyError('Write a contrast as effects and their numbers, as in "arm 1 -1".')
    return node
