"""Whether a stored run and a new one are the same, so that their numbers may be mixed."""

from collections.abc import Iterable

from peis_cli.models.covariates.stored import stored_design
from peis_cli.models.identity import first_difference
from peis_cli.runs.files import Json

Config = dict[str, Json]
"""All that decides a run's numbers, as `run.json` records it."""

DIGEST, BEHAVIOUR = "model_digest", "model_behaviour"


class Changed(Exception):
    """The stored run differs from the new one. The message ends "... holds a run whose"."""


def unchanged(stored: Config, wanted: Config, within: str = "") -> Config:
    """Return `wanted` if it equals `stored`, or raise `Changed` for the first key to differ."""
    for key in stored | wanted:
        was, now = stored.get(key), wanted.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            unchanged(was, now, f"{within}{key}.")
        elif was != now:
            was, now = ("unset" if value in (None, "") else value for value in (was, now))
            raise Changed(f"{within}{key} is {was}, not {now}")
    return wanted


def check_same_model(stored: Config, wanted: Config) -> None:
    """Compare what the models compute. Release 1.0 recorded only the hash of a model's file."""
    was, now = stored.get(BEHAVIOUR), wanted[BEHAVIOUR]
    if was is None or not (was or now):
        unchanged({DIGEST: stored.get(DIGEST)}, {DIGEST: wanted[DIGEST]})
    elif part := first_difference(was, now):
        raise Changed(f"model has changed since, in its {part}")


def unverified(stored: Config, wanted: Config) -> list[str]:
    """A warning, if the stored run is too old to show that the user's model is still the same."""
    if stored.get(BEHAVIOUR) is not None or not wanted.get(BEHAVIOUR):
        return []
    unseen = "a file that it imports" if wanted[DIGEST] else "it"
    return [
        f"the stored run is from peis 1.0, which did not record what {wanted['model']} computes. "
        f"If you have changed {unseen} since, make that run again with --overwrite."
    ]


def same_covariates(was: Config | None, now: Config | None) -> None:
    if stored_design(was) != stored_design(now):
        raise Changed(f"model has {stored_design(was)}, not {stored_design(now)}")
    if was != now:
        raise Changed("covariates or lags have other values")


def same_run(stored: Config, wanted: Config, may_change: Iterable[str] = ()) -> Config:
    """Return the config to go on with, or raise `Changed`.

    The data are known by their values and the model by its behaviour, so a file may be renamed
    or reformatted. The first hash of the model's file is kept, since it names the folder.
    """
    was, now = stored.get("data", {}), wanted.get("data", {})
    same_covariates(was.get("covariates"), now.get("covariates"))
    if was.get("values_sha256") != now.get("values_sha256"):
        shown = (f"{d.get('source')} (values {d.get('values_sha256', ''):.8})" for d in (was, now))
        raise Changed(f"data is {', not '.join(shown)}")
    unchanged(stored | {k: wanted.get(k) for k in (*may_change, "data", DIGEST, BEHAVIOUR)}, wanted)
    check_same_model(stored, wanted)
    return wanted | {key: stored[key] for key in (DIGEST, BEHAVIOUR) if stored.get(key) is not None}
