"""What `check` found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._display import html_table


@dataclass(frozen=True)
class Finding:
    """The verdict is `holds`, `fails`, `unknown` or `not_applicable`. `constraints` are those that cause a failure."""

    verdict: str
    basis: str
    constraints: list[str]
    detail: str
    advice: str


class Diagnosis(Mapping[str, Finding]):
    """The findings by name, such as `feasible`, `licq` and `slater`. `details` is the whole JSON of `proxal check`."""

    def __init__(self, details: dict[str, Any]) -> None:
        self.details = details
        self.degrees_of_freedom: int = details["structure"]["degrees_of_freedom"]
        self._findings = {
            name: Finding(own["verdict"], own["basis"], own["constraints"], own["detail"], own.get("advice", ""))
            for name, own in details.items()
            if name != "curvature" and isinstance(own, dict) and "verdict" in own
        }

    def __getitem__(self, name: str) -> Finding:
        return self._findings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        return "\n".join(f"{name:15}{finding.verdict:15}{finding.detail}" for name, finding in self.items())

    def _repr_html_(self) -> str:
        rows = ((name, own.verdict, f"{own.detail} {own.advice}") for name, own in self.items())
        return html_table(["check", "verdict", "detail"], rows, len(self))
