"""Files of settings, in TOML or JSON, whose faults are told by file and line."""

import itertools
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from quakeward.errors import InputError
from quakeward.formats import limits
from quakeward.formats.encodings import encoding_of
from quakeward.settings import KeyPath, SettingError, dotted


@dataclass(frozen=True)
class Written:
    """Settings as they were written. `text` is empty if they came as a mapping."""

    source: str
    data: Mapping[str, Any]
    text: str = ""

    def __post_init__(self) -> None:
        level: list[Any] = [self.data]
        for depth in itertools.count(1):
            if not (level := [item for item in level if isinstance(item, Mapping | list | tuple)]):
                break
            limits.enforce(self.source, "levels of settings", depth, limits.DEPTH)
            level = [inner for item in level for inner in (item.values() if isinstance(item, Mapping) else item)]

    @classmethod
    def of_file(cls, path: Path, source: str, encoding: str | None = None, default_name: str | None = None) -> Self:
        try:
            limits.enforce(source, "bytes in a file of settings", path.stat().st_size, limits.SCENARIO_BYTES)
            text = path.read_text(encoding_of(path, source, encoding, lambda note: None))
        except OSError as error:
            raise InputError(f"{source} cannot be opened: {error.strerror}.") from None
        return cls.of_text(source, text, default_name or Path(source).stem)

    @classmethod
    def of_text(cls, source: str, text: str, default_name: str) -> Self:
        try:
            data = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg}).") from None
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            line = int(place[1]) if place else text.rstrip("\n").count("\n") + 1
            hint = " Put names that are not plain ASCII in quotes." * (not text.split("\n")[line - 1].isascii())
            cause = str(error).removesuffix(place[0] if place else "")
            raise InputError(f"{source}, line {line}: not valid TOML ({cause}).{hint}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{source}: its tables are nested too deeply, or a number is too long.") from None
        return cls(source, {"name": default_name, **data}, text)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give the faults raised inside their file and line."""
        try:
            yield
        except SettingError as error:
            raise InputError("\n".join(self._describe(path, cause) for path, cause in error.faults[:20])) from None

    def _describe(self, path: KeyPath, cause: str) -> str:
        if path[1:2] == (0,) and isinstance(self.data.get(str(path[0])), dict):  # one table, in place of a list
            path = (path[0], *path[2:])
        line = self._line_of(path)
        return f"{self.source}{f', line {line}' if line else ''}: {dotted(path) + ': ' if path else ''}{cause}"

    def _line_of(self, path: KeyPath) -> int | None:
        """The line of a key, or of the nearest table around it. The parsers keep no positions."""
        text = re.sub(r"(?m)^\s*#.*$", lambda comment: re.sub(r"[^\n]", " ", comment[0]), self.text)
        found = None
        for key, following in zip(path, (*path[1:], None), strict=False):
            pattern = re.compile(rf"""(?m)(?:^|[\[{{,.])[ \t]*["']?({re.escape(str(key))})["']?[ \t]*[=:.\]]""")
            places = [match.start(1) for match in pattern.finditer(text, found or 0)] if isinstance(key, str) else []
            if (
                len(places) == 1
                and isinstance(following, int)
                and re.match(r"[^=:\]]*[=:]\s*\[\s*\{", text[places[0] :])
            ):
                places = [match.start() for match in re.compile(r"\{").finditer(text, places[0])]
            if places:
                found = places[following if isinstance(following, int) and following < len(places) else 0]
        return None if found is None else text.count("\n", 0, found) + 1
