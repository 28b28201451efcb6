"""One series from sample to verdict: fits and tests, remedies, forecasts, comparisons."""

from __future__ import annotations

from volcore.forecasting import Comparison, Forecasts, compare
from volcore.models.base import Fit
from volcore.models.combined import Combined
from volcore.verdict import Competition, decide, remedies
from volspec.tasks.compute import rows
from volspec.tasks.compute.exercises import Span, of_longer_horizons, of_run
from volspec.tasks.compute.jobs import Failure, Job, Outcome
from volspec.tasks.compute.outlook import of_outlook, of_recent
from volspec.tasks.compute.plan import Keys, Order, Part
from volspec.tasks.compute.rows import Columns, Tables


def analyse(job: Job) -> Outcome | Failure:
    """Compute the parts that are due, keep the others, and decide on all of them together."""
    recipe = job.plan.recipe
    work = _Work(job)
    for part in job.plan.parts:
        work.add(part)
    if recipe.remedies and job.subject.aligned.covariates:
        work.add_remedies()
    tables = rows.join(work.tables.values())
    errors = [note["message"] for note in tables["notes"] if note["severity"] == "error"]
    if errors and not tables["fits"] and not work.spans:
        return Failure(errors[0])
    tables["fits"] = [row | {"remedy": row["model"] in work.remedies} for row in tables["fits"]]
    comparison = compare(work.forecasts) if work.forecasts else Comparison((), ())
    verdict, findings = rows.of_verdict(
        decide(
            rows.fit_records(tables),
            rows.test_records(tables),
            competition=Competition.from_standings(comparison.standings),
            level=recipe.level,
        )
    )
    outlook, columns = work.outlook(verdict["recommended_model"], verdict["forecast_model"])
    backtest = work.add_backtest(verdict["forecast_model"])
    longer = of_longer_horizons(work.forecasts, recipe.horizons)
    return Outcome(
        Keys(job.plan.basis, job.plan.rule, work.keys, tuple(dict.fromkeys(work.remedies))),
        verdict,
        rows.join([tables, rows.of_comparison(comparison), longer, findings, outlook, backtest]),
        work.spans,
        work.computed,
        len(tables["fits"]) - work.computed,
        columns,
    )


class _Work:
    """The parts of one result, as they are gathered. One that fails leaves a note."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.tables: dict[Part, Tables] = {}
        self.keys: dict[Part, str] = {}
        self.fits: dict[str, Fit] = {}
        self.forecasts: dict[str, Forecasts] = {}
        self.spans: dict[Part, Span] = {}
        self.remedies: list[str] = []
        self.computed = 0

    def add(self, part: Part) -> None:
        order = self.job.plan.order(part)
        if order is None:
            self._keep(part)
            return
        self.keys[part], self.tables[part] = order.key, {}
        try:
            if part.is_exercise:
                self._forecast(part)
            else:
                self._fit_and_test(part, order)
        except Exception as error:
            self._fail(part, Failure.of(error))

    def add_remedies(self) -> None:
        recipe = self.job.plan.recipe
        tables = rows.join(self.tables.values())
        covariates = self.job.subject.aligned.covariates
        fits, tests = rows.fit_records(tables), rows.test_records(tables)
        for remedy in remedies(fits, tests, level=recipe.level, covariates=covariates):
            name = remedy.model(covariates[remedy.covariate]).name
            fit, forecast = Part("fit", name), Part("forecast", name)
            if fit in self.keys:
                continue
            self.remedies.append(name)
            self.add(fit)
            converged = any(row["converged"] for row in self.tables[fit].get("fits", ()))
            if converged and recipe.scheme and self.forecasts and forecast not in self.keys:
                self.add(forecast)

    def add_backtest(self, forecaster: str | None) -> Tables:
        """Backtest the model of the outlook too, unless the study lists those to backtest."""
        part, has_any = Part("risk", forecaster or ""), any(p.step == "risk" for p in self.keys)
        recipe = self.job.plan.recipe
        if not (forecaster and recipe.risk and recipe.open_risk and has_any) or part in self.keys:
            return {}
        self.remedies.append(forecaster)
        self.add(part)
        return self.tables[part]

    def fit(self, name: str) -> Fit:
        """A model's fit: this run's, or the stored one, or else a new one that is not stored."""
        if name in self.fits:
            return self.fits[name]
        subject, stored = self.job.subject, self.tables.get(Part("fit", name), {})
        model = subject.model(name)
        if isinstance(model, Combined):
            fitted = {row["model"] for row in rows.join(self.tables.values())["fits"]}
            known = [member.name for member in model.members if member.name in fitted]
            fit = model.from_fits(subject.sample, map(self.fit, known))
        elif any(row["converged"] for row in stored.get("fits", ())):
            params = {row["parameter"]: row["estimate"] for row in stored.get("parameters", ())}
            fit = subject.restored(name, params)
        else:
            fit = model.fit(subject.sample)
        return self.fits.setdefault(name, fit)

    def outlook(self, recommended: str | None, forecaster: str | None) -> tuple[Tables, Columns]:
        """The recent past by the one model, and the coming periods by the other."""
        aligned, asked = self.job.subject.aligned, self.job.plan.recipe.outlook
        tables: Tables = {}
        columns: Columns = {}
        try:
            if recommended:
                columns |= of_recent(self.fit(recommended), aligned, asked)
            if forecaster:
                tables, structure = of_outlook(self.fit(forecaster), aligned, asked)
                columns |= structure
        except Exception as error:
            message = f"no outlook: {Failure.of(error).message}"
            tables = rows.note(Part("outlook", forecaster or recommended or ""), "warning", message)
        return tables, columns

    def _keep(self, part: Part) -> None:
        self.keys[part] = self.job.plan.valid[part]
        self.tables[part] = self.job.rows.get(part, {})
        if kept := self.job.forecasts.get(part):
            self.spans[part] = Span.kept(kept)
            if part.step == "forecast":
                self.forecasts[part.model] = kept

    def _fit_and_test(self, part: Part, order: Order) -> None:
        job, tables = self.job, self.tables[part]
        data = job.subject.tested(part)
        if isinstance(data, Fit):
            tables |= rows.of_fit(data)
            self.fits[part.model] = data
            self.computed += 1
        tests = job.rows.get(part, {}) if order.amends else {}
        for number, battery in enumerate(order.batteries):
            results = job.subject.test(data, battery, job.tallies.get((part, number)))
            tests = rows.amend(tests, rows.of_tests(part.model, results))
        tables |= tests | {"tests": rows.adjust(tests["tests"])}

    def _forecast(self, part: Part) -> None:
        job = self.job
        new = job.new_forecasts.get(part) or job.subject.forecast(part, job.states.get(part))
        whole = job.forecasts[part].followed_by(new) if new.resumed else new
        self.tables[part], self.spans[part] = of_run(job.subject, part, whole, new)
        if part.step == "forecast":
            self.forecasts[part.model] = whole

    def _fail(self, part: Part, failure: Failure) -> None:
        unasked = failure.lasting and part.model in self.remedies
        found = [
            self.tables[part],
            rows.note(part, "warning" if unasked else "error", failure.message),
        ]
        if part.step == "forecast" and (scheme := self.job.plan.recipe.scheme):
            found.append(rows.of_failed_forecasts(part.model, scheme, failure.message))
        self.tables[part] = rows.join(found)
        if not failure.lasting:
            self.keys[part] = ""
