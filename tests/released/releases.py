"""The releases. Each is a folder of data, and every test runs on all of them.

cases.toml   the release's commit, and what record.py tries on it
inputs/      its examples as they were, and further descriptions that it took
recorded/    what it gave for them
snippets/    the Python code of its manual
"""

import functools
import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Release:
    name: str

    @property
    def folder(self):
        return HERE / self.name

    @property
    def inputs(self):
        return self.folder / "inputs"

    @property
    def cases(self):
        return tomllib.loads((self.folder / "cases.toml").read_text("utf-8"))

    @functools.cache  # noqa: B019 (the releases live as long as the tests)
    def recorded(self, part):
        """A part that a release does not have, such as the first one's cards, is empty."""
        path = self.folder / "recorded" / f"{part}.json"
        return json.loads(path.read_text("utf-8")) if path.exists() else {}


RELEASES = [Release(folder.name) for folder in sorted(HERE.glob("release*/"))]


def each(cases_of, *, quick=("",)):
    """Run a test with each ``release``, and each ``case`` that ``cases_of(release)`` gives.

    ``cases_of`` may be the name of a recorded part. Only a case that starts with one of ``quick``,
    with or without the release's name before it, is in the default run.
    """
    parameters = [
        pytest.param(
            release,
            case,
            id=f"{release.name}-{case}",
            marks=() if _is_quick(release, case, quick) else pytest.mark.thorough,
        )
        for release in RELEASES
        for case in (cases_of(release) if callable(cases_of) else release.recorded(cases_of))
    ]
    return pytest.mark.parametrize(("release", "case"), parameters)


def _is_quick(release, case, quick):
    return case.startswith(quick) or f"{release.name}-{case}".startswith(quick)


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
