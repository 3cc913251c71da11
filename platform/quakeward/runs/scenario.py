"""Scenarios: what to compute, from a TOML file or a mapping."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from quakeward.errors import InputError
from quakeward.formats import limits
from quakeward.formats.encodings import encoding_of
from quakeward.runs.consequences import ConsequenceSettings
from quakeward.runs.hazards import parse_hazard
from quakeward.runs.hazards.base import Hazard
from quakeward.runs.models import parse_model
from quakeward.runs.models.base import Model
from quakeward.runs.settings import KeyPath, Name, SettingError, Settings, dotted
from quakeward.runs.strengthening import parse_strengthening
from quakeward.runs.strengthening.base import Strengthening
from quakeward.store.series import valid_name

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class Scenario(Settings):
    name: Annotated[str, AfterValidator(valid_name)]
    description: str | None = None
    inventory: Name
    districts: Name | None = None
    survey: Name | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    hazard: Annotated[Hazard, BeforeValidator(parse_hazard)]
    vulnerability: Annotated[
        list[Annotated[Model, BeforeValidator(parse_model)]],
        Field(default_factory=list),
        BeforeValidator(lambda rules: [rules] if isinstance(rules, dict) else rules),
    ]
    consequences: ConsequenceSettings = ConsequenceSettings()
    strengthening: Annotated[Strengthening, BeforeValidator(parse_strengthening)] | None = None


@dataclass(frozen=True)
class Document:
    """A scenario as it was written. `text` is empty if it came as a mapping."""

    source: str
    data: Mapping[str, Any]
    text: str = ""

    @classmethod
    def read(cls, source: ScenarioSource) -> "Document":
        if isinstance(source, Mapping):
            return cls("scenario", source)
        path = Path(source)
        if path.suffix.lower() == ".ini":
            raise InputError(f"{path} is an OpenQuake job, which can only be run, as its files must be loaded first.")
        try:
            limits.enforce(str(path), "bytes in a scenario", path.stat().st_size, limits.SCENARIO_BYTES)
            text = path.read_text(encoding_of(path, str(path), None, lambda note: None))
        except OSError as error:
            raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
        return cls.of_text(str(path), text, path.stem)

    @classmethod
    def of_text(cls, source: str, text: str, default_name: str) -> "Document":
        try:
            return cls(source, {"name": default_name, **tomllib.loads(text)}, text)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            line = int(place[1]) if place else text.rstrip("\n").count("\n") + 1
            hint = " Put names that are not plain ASCII in quotes." * (not text.split("\n")[line - 1].isascii())
            cause = str(error).removesuffix(place[0] if place else "")
            raise InputError(f"{source}, line {line}: not valid TOML ({cause}).{hint}") from None
        except RecursionError:
            raise InputError(f"{source}: its tables are nested too deeply.") from None

    def scenario(self, name: str | None = None) -> Scenario:
        with self.located():
            return Scenario.parse({**self.data, **({} if name is None else {"name": valid_name(name)})})

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give the faults raised inside their file and line."""
        try:
            yield
        except SettingError as error:
            raise InputError("\n".join(self._describe(path, cause) for path, cause in error.faults)) from None

    def _describe(self, path: KeyPath, cause: str) -> str:
        if path[:2] == ("vulnerability", 0) and isinstance(self.data.get("vulnerability"), dict):
            path = (path[0], *path[2:])
        line = self._line_of(path)
        return f"{self.source}{f', line {line}' if line else ''}: {dotted(path) + ': ' if path else ''}{cause}"

    def _line_of(self, path: KeyPath) -> int | None:
        """The line of a key, or of the nearest table around it. `tomllib` keeps no positions."""
        text = re.sub(r"(?m)^\s*#.*$", lambda comment: re.sub(r"[^\n]", " ", comment[0]), self.text)
        found = None
        for key, following in zip(path, (*path[1:], None), strict=False):
            pattern = re.compile(rf"""(?m)(?:^|[\[{{,.])[ \t]*["']?({re.escape(str(key))})["']?[ \t]*[=.\]]""")
            places = [match.start(1) for match in pattern.finditer(text, found or 0)] if isinstance(key, str) else []
            if places:
                found = places[following if isinstance(following, int) and following < len(places) else 0]
        return None if found is None else text.count("\n", 0, found) + 1
