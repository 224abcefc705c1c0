"""What a job was asked, and the rule that a stored run goes on with the settings that it stored.

A setting that peis may choose is None until the user sets it, and is declared in one line:

    chains: int | None = kept()
    quasi_random: bool | None = added(default=True, implied=False)

Left unset, it takes the stored run's value, and in a new run its default. A folder from before an
`added` setting existed has the value that was then `implied`. Such a setting enters the name of a
default folder only when the user sets it, so a command that ran before still finds its folder.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import ClassVar, Self

from peis_cli.runs.comparison import BEHAVIOUR, Config, same_run
from peis_cli.runs.files import Json


def kept(default: object = None) -> Json:
    """Declare a setting that every stored run has. Without a default, the job chooses one."""
    return field(default=None, metadata={"default": default})


def added(*, default: object, implied: object) -> Json:
    """Declare a setting that older runs lack."""
    return field(default=None, metadata={"default": default, "implied": implied})


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """A group of a function's keyword arguments, which travel on as one object."""

    @classmethod
    def among(cls, keywords: Mapping[str, object]) -> Self:
        """Take those of a function's arguments that are fields, unless they are None."""
        names = (each.name for each in fields(cls))
        return cls(**{name: keywords[name] for name in names if keywords.get(name) is not None})


class Settings(Keywords):
    """The keywords that decide a job's numbers."""

    growing: ClassVar[tuple[str, ...]] = ()
    """The sizes that may change, because a longer run begins with the shorter one."""
    chosen_by_auto: ClassVar[tuple[str, ...]] = ("fit",)
    """The settings for which `auto` is as good as unset, since a run stores what it chose."""
    resolved_elsewhere: ClassVar[tuple[str, ...]] = ()
    """The settings that the job records in another form."""

    @classmethod
    def among(cls, keywords: Mapping[str, object]) -> Self:
        unset = {name: None for name in cls.chosen_by_auto if keywords.get(name) == "auto"}
        return super().among({**keywords, **unset})

    @classmethod
    def _declared(cls, what: str) -> Config:
        found = {each.name: each.metadata[what] for each in fields(cls) if what in each.metadata}
        return json.loads(json.dumps(found))  # as they will be read back

    def _unset(self) -> Config:
        return {k: value for k, value in self._declared("default").items() if vars(self)[k] is None}

    def recorded(self) -> Config:
        """The settings as a new run records them."""
        values = vars(self) | self._unset()
        return {k: value for k, value in values.items() if k not in self.resolved_elsewhere}

    def as_in(self, config: Config) -> Self:
        """The settings to work with, once the folder has settled the run's config."""
        return replace(self, **{name: config[name] for name in self.recorded()})

    def merge(self, stored: Config, wanted: Config) -> Config:
        stored = self._declared("implied") | stored
        config = same_run(stored, wanted | {k: stored.get(k) for k in self._unset()}, self.growing)
        self.as_in(config)  # refuses a size that does not suit the stored settings
        return config

    @classmethod
    def as_released(cls, config: Config) -> Config:
        """The config without the keys that release 1.0 did not need to record."""
        implied = cls._declared("implied") | {BEHAVIOUR: config.get(BEHAVIOUR)}
        return {k: value for k, value in config.items() if k not in implied or value != implied[k]}

    def folder_name(self, source: str, model: str, task: str, *identity: object) -> str:
        """A name for the data's file, the model and the task, with a hash of all the rest."""
        later = [(k, vars(self)[k]) for k in self._declared("implied") if k not in self._unset()]
        stem = re.sub(r"\W+", "-", f"{Path(source).stem[:40]} {model} {task}".lower()).strip("-")
        return f"{stem}-{hashlib.sha256(repr((*identity, *later)).encode()).hexdigest()[:6]}"
