"""A study's table for a statistical model: tests to fit, a saved fit, a library entry, or parameters written out."""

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
from probfat.life.library import Entry, find_entry
from probfat.read_settings import ReadSettings
from probfat.settings import KeyedError, Source, Takes, under_key


class ModelTable(ReadSettings):
    """Subclasses name their kind of fit, the keys that write parameters out, and the keys that only tests take.

    `kinds` tells apart fits of one class, and `fixed_keys` are those that a saved fit settles.
    `library_table` is their table in a library entry. Keys beside `library` add to the entry's, or replace them.
    """

    fit_kind: ClassVar[type[Fit]]
    library_table: ClassVar[str]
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
    library: str | None = Field(
        default=None,
        description="A library entry's name, or its file. Keys beside it add to the entry's, or replace them.",
    )

    _tests: Any = PrivateAttr(default=None)
    _fit: Any = PrivateAttr(default=None)
    _model: Model[Any] = PrivateAttr()
    _sampler: Sampler = PrivateAttr()
    _library_entry: Entry | None = PrivateAttr(default=None)

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        name = values.get("library")
        if name is None or unnamed:
            super().__init__(*unnamed, **values)
            return
        if rivals := [key for key in ("data", "fit", *self.written_keys) if values.get(key) is not None]:
            raise KeyedError(("", f"has library and {rivals[0]}. Give one source."))
        with under_key("library"):
            entry = find_entry(str(name), self.library_table)
            taken = entry.keys_of(self.library_table)
        merged: dict[str, Any] = {**taken, **values, "library": entry.name}
        try:
            super().__init__(**merged)
        except KeyedError as error:
            place = f"{entry.path}, [{self.library_table}]"
            raise KeyedError(
                *(
                    (key, cause) if key in values else ("library", f"{place} {key}".rstrip() + f": {cause}")
                    for key, cause in error.entries
                )
            ) from None
        self._library_entry, self._stated = entry, {key: value for key, value in values.items() if value is not None}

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
            parameters = " and ".join(self.written_keys[:2])
            raise InputError(f"{has}. Give one of: data, fit, library, or parameters such as {parameters}.")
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
