"""A study's table for a statistical model: tests to fit, a saved fit, or parameters written out."""

from collections.abc import Callable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, PrivateAttr, StrictBool

from probfat import progress
from probfat.calibration.saved import load_fit
from probfat.errors import ConvergenceWarning, InputError, Problems, require_choice
from probfat.inference.cache import cached
from probfat.inference.fit import Fit
from probfat.inference.isolation import ignoring_warnings
from probfat.inference.model import Model
from probfat.inference.sampler.sampling import Sampler
from probfat.life.library import Entry
from probfat.read_settings import ReadSettings
from probfat.settings import KeyedError, Source, Takes


class ModelTable(ReadSettings):
    """Subclasses name their kind of fit, the keys that write parameters out, and the keys that only tests take.

    `kinds` tells apart fits of one class, and `fixed_keys` are those that a saved fit settles.
    """

    fit_kind: ClassVar[type[Fit]]
    written_keys: ClassVar[tuple[str, ...]]
    test_keys: ClassVar[tuple[str, ...]]
    kinds: ClassVar[tuple[str, ...]] = ()
    fixed_keys: ClassVar[tuple[str, ...]] = ()

    data: Source = Field(default=None, description="Tests to fit now; the fit is cached.")
    fit: Source = Field(default=None, description="A fit saved by `probfat fit`, or by another study.")
    priors: Annotated[dict[str, Any], Takes("table of distributions")] = Field(
        default={}, description="With `data`: replaces default priors, by parameter."
    )
    sampler: Annotated[dict[str, int | float], Takes("table")] = Field(
        default={},
        description="With `data`: `draws` and `tune` in each of four chains, `target_accept`, and `retries` if it "
        "falls short.",
    )
    mle: StrictBool = Field(
        default=False,
        description="With `data`: use maximum likelihood, which ignores what the tests leave unknown. For "
        "comparison only.",
    )

    _tests: Any = PrivateAttr(default=None)
    _fit: Any = PrivateAttr(default=None)
    _model: Model[Any] = PrivateAttr()
    _sampler: Sampler = PrivateAttr()
    _library_entry: Entry | None = PrivateAttr(default=None)

    @property
    def entry(self) -> Entry | None:
        return self._library_entry

    @property
    def tests(self) -> Any:
        """The tests behind the model; None if its parameters are written out."""
        return self._tests

    def prepare(self) -> None:
        written = self.given(*self.written_keys)
        sources = self.given("data", "fit") + ["parameters"] * bool(written)
        if len(sources) != 1:
            has = f"has {' and '.join(sources)}" if sources else "has no source"
            named = "data, fit" + ", library" * ("library" in type(self).model_fields)
            raise InputError(
                f"{has}. Give one of: {named}, or parameters such as {' and '.join(self.written_keys[:2])}."
            )
        if self.data is None:
            self.refuse("goes with data. Leave it out.", "priors", "sampler", "mle", *self.test_keys)
        if self.fit is not None:
            if not isinstance(self.fit, Fit | Path):
                raise KeyedError(("fit", f"is a {type(self.fit).__name__}. Give a model's fit, or a saved fit's file."))
            self._fit = self.fit if isinstance(self.fit, Fit) else load_fit(self.fit)
            if not isinstance(self._fit, self.fit_kind) or (self.kinds and self._fit.kind not in self.kinds):
                raise KeyedError(("fit", f"is of another kind: {self._fit.description}. Give the right fit."))
            self.refuse("is fixed by the saved fit. Leave it out, or fit again.", *self.fixed_keys)
            self._tests = self._fit.tests
        elif self.data is not None:
            self._prepare_tests()

    def fitted(self, seed: int) -> Any:
        """The fit, made now if need be; None if the parameters are written out."""
        if self._fit is None and self._tests is not None:
            # The result carries the warning.
            with (
                progress.step(f"Fitting {Path(self._tests.reading.source).name}"),
                ignoring_warnings(ConvergenceWarning),
            ):
                self._fit = self._model.fit_mle(self._tests) if self.mle else self._posterior(seed)
        return self._fit

    def revise_tests(self, change: Callable[[Any], Any]) -> None:
        """Before the fit, for tests that need another table's model."""
        self._tests = change(self._tests)

    def make_model(self) -> Model[Any]:
        raise NotImplementedError

    def read_tests(self) -> Any:
        raise NotImplementedError

    def _posterior(self, seed: int) -> Fit:
        tests, model, sampler = self._tests, self._model, self._sampler
        ingredients = [vars(tests) | {"reading": None}, model.fingerprint(tests), asdict(sampler), seed]
        record, groups = cached(ingredients, lambda: model.fit(tests, seed=seed, sampler=sampler))
        return self.fit_kind(record | {"reading": tests.reading.to_dict()}, groups)

    def _prepare_tests(self) -> None:
        problems = Problems()
        default = Sampler()
        with problems.collect():
            self._model = self.make_model()
            default = self._model.default_sampler
        with problems.collect("sampler"):
            for key in self.sampler:
                require_choice("key", key, [field.name for field in fields(Sampler)])
            settings: dict[str, Any] = {k: v if k == "target_accept" else int(v) for k, v in self.sampler.items()}
            self._sampler = replace(default, **settings)
        with problems.collect():
            self._tests = self.read_tests()
        problems.raise_any()
