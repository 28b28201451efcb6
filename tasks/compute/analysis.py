"""One series from sample to verdict: fits and tests, remedies, forecasts, comparisons."""

from __future__ import annotations

import contextlib

from volcore.common.errors import InputError
from volcore.forecasting import Comparison, Forecasts, compare
from volcore.models.base import Fit
from volcore.models.combined import Combined
from volcore.verdict import Competition, FitRecord, TestRecord, Verdict, decide, remedies
from volcore.verdict.candidates import MEMBERS, follow_up
from volcore.verdict.headline import with_headline
from volcore.verdict.situation import Situation
from volspec.tasks.compute import rows
from volspec.tasks.compute.exercises import Span, of_longer_horizons, of_run
from volspec.tasks.compute.jobs import Failure, Job, Outcome
from volspec.tasks.compute.outlook import of_outlook, of_recent, periods_per_year
from volspec.tasks.compute.own_models import of_own_models, own_runs
from volspec.tasks.compute.plan import Keys, Order, Part
from volspec.tasks.compute.rows import Columns, Tables
from volspec.tasks.quality import check_returns, gravest


def analyse(job: Job) -> Outcome | Failure:
    """Compute the parts that are due, keep the others, and decide on all of them together."""
    recipe = job.plan.recipe
    work = _Work(job)
    for part in job.plan.parts:
        work.add(part)
    work.add_remedies()
    # A first run of a few selected models leaves the others out, and gets no more.
    is_open = recipe.open_models and all(Part("fit", name) in work.keys for name in recipe.models)
    if is_open:
        work.add_follow_up()
    tables = rows.join(work.tables.values())
    errors = [note["message"] for note in tables["notes"] if note["severity"] == "error"]
    if errors and not tables["fits"] and not work.spans:
        return Failure(errors[0])
    tables["fits"] = [row | {"remedy": row["model"] in work.midas} for row in tables["fits"]]
    tables["tests"] = rows.judge(tables["tests"], recipe.level)
    comparison = compare(work.forecasts) if work.forecasts else Comparison((), ())
    competition = Competition.from_standings(comparison.standings)
    decided = decide(*work.records(), competition=competition, level=recipe.level, combine=is_open)
    verdict, findings = rows.of_verdict(work.described(decided))
    if work.forecasts and (entrants := own_runs(job.subject)):  # which the verdict cannot choose
        comparison = compare(work.forecasts | entrants)
    tables = rows.join([tables, of_own_models(job.subject, work.forecasts)])
    outlook, columns = work.outlook(verdict["recommended_model"], verdict["forecast_model"])
    backtest = work.add_backtest(verdict["forecast_model"])
    longer = of_longer_horizons(work.forecasts, recipe.horizons)
    return Outcome(
        Keys(job.plan.basis, job.plan.rule, work.keys, tuple(dict.fromkeys(work.added))),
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
        self.added: list[str] = []  # the models that others' results pointed to
        self.midas: list[str] = []  # those of them that are remedies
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

    def records(self) -> tuple[list[FitRecord], list[TestRecord]]:
        """The fits and tests so far, as a verdict reads them."""
        tables = rows.join(self.tables.values())
        return rows.fit_records(tables), rows.test_records(tables)

    def add_remedies(self) -> None:
        recipe, covariates = self.job.plan.recipe, self.job.subject.aligned.covariates
        if not (recipe.remedies and covariates):
            return
        for remedy in remedies(*self.records(), level=recipe.level, covariates=covariates):
            name = remedy.model(covariates[remedy.covariate]).name
            fit, forecast = Part("fit", name), Part("forecast", name)
            if fit in self.keys:
                continue
            self.added.append(name)
            self.midas.append(name)
            self.add(fit)
            if (
                self._converged(name)
                and recipe.scheme
                and self.forecasts
                and forecast not in self.keys
            ):
                self.add(forecast)

    def add_follow_up(self) -> None:
        """The last candidate, and the recommended model's place in an open competition."""
        recipe = self.job.plan.recipe
        if name := follow_up(*self.records(), recipe.level):
            self.added.append(name)
            self.add(Part("fit", name))
            self.add_remedies()  # its tests may see a covariate that the Gaussian ones missed
        if recipe.open_competition and self.forecasts:
            best = decide(*self.records(), level=recipe.level, combine=True).recommended_model
            if best and Part("forecast", best) not in self.keys:
                self.added.append(best)
                self.add(Part("forecast", best))

    def described(self, verdict: Verdict) -> Verdict:
        """The verdict with its whole headline."""
        aligned = self.job.subject.aligned
        if not (verdict.recommended_model and verdict.forecast_model):
            return verdict
        doubts = check_returns(
            aligned.dates, aligned.returns, aligned.frequency, dated=aligned.dated
        )
        doubt = gravest(doubts)
        with contextlib.suppress(InputError):  # the outlook then says why
            best, forecaster = self.fit(verdict.recommended_model), self.fit(verdict.forecast_model)
            garch = self.fit("garch") if self._converged("garch") else None
            situation = Situation.of(best, forecaster, garch, periods_per_year(aligned), doubt)
            return with_headline(verdict, situation)
        return with_headline(verdict, Situation(doubt=doubt))

    def add_backtest(self, forecaster: str | None) -> Tables:
        """Backtest the model of the outlook too, unless the study lists those to backtest."""
        part, has_any = Part("risk", forecaster or ""), any(p.step == "risk" for p in self.keys)
        recipe = self.job.plan.recipe
        if not (forecaster and recipe.risk and recipe.open_risk and has_any) or part in self.keys:
            return {}
        self.added.append(forecaster)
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

    def _converged(self, model: str) -> bool:
        fits = self.tables.get(Part("fit", model), {}).get("fits", ())
        return any(row["converged"] for row in fits)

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
        members = MEMBERS if self.job.plan.recipe.open_models and part.step == "fit" else ()
        unasked = failure.lasting and part.model in (*self.added, *members)
        found = [
            self.tables[part],
            rows.note(part, "warning" if unasked else "error", failure.message),
        ]
        if part.step == "forecast" and (scheme := self.job.plan.recipe.scheme):
            found.append(rows.of_failed_forecasts(part.model, scheme, failure.message))
        self.tables[part] = rows.join(found)
        if not failure.lasting:
            self.keys[part] = ""
