"""What verification finds."""

from dataclasses import dataclass
from html import escape
from math import isnan, nan

from rfmodel.messages import Notice

S_LIMIT = 1e-6
NOISE_LIMIT = 1e-5
"""Relative, in power. Simulators differ in the seventh digit of Boltzmann's constant."""


@dataclass(frozen=True)
class Check:
    simulator: str
    """ngspice, VACASK, PySpice, or rfmodel for a comparison of the text."""
    file: str
    quantity: str
    worst: float
    """The worst difference; NaN if there was nothing to compare."""
    limit: float
    reason: str = ""
    """Why it failed, if it did: where the difference is, or what the simulator said."""
    is_advisory: bool = False
    """If it fails, its reason is only a warning: earlier releases did not promise what it asks."""

    @property
    def passed(self) -> bool:
        return self.worst <= self.limit

    def __str__(self) -> str:
        found = "" if isnan(self.worst) else f", worst difference {self.worst:.1g} (limit {self.limit:g})"
        verdict, reason = "agrees" if self.passed else "DISAGREES", self.reason and f": {self.reason}"
        return f"{self.file} in {self.simulator}, {self.quantity}: {verdict}{found}{reason}"

    @classmethod
    def of(cls, simulator: str, file: str, quantity: str, worst: float, limit: float, where: str) -> "Check":
        """``where`` is kept only if the check fails."""
        return cls(simulator, file, quantity, float(worst), limit, "" if worst <= limit else where)

    @classmethod
    def failure(cls, simulator: str, file: str, quantity: str, limit: float, reason: str) -> "Check":
        return cls(simulator, file, quantity, nan, limit, reason)


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]
    notices: tuple[Notice, ...] = ()
    judge: str = "ngspice"
    """The simulator without which the card is not verified."""

    @property
    def passed(self) -> bool:
        """No check failed. Without ngspice that says little: see `verified`."""
        return all(check.passed for check in self.checks)

    @property
    def verified(self) -> bool:
        """The `judge` was there to try the netlist, whatever it found."""
        return any(check.simulator == self.judge for check in self.checks)

    @property
    def failed_files(self) -> list[str]:
        """The netlists that failed a check."""
        return list(dict.fromkeys(check.file for check in self.checks if not check.passed))

    @property
    def simulators(self) -> list[str]:
        """Those that ran a netlist."""
        return list(dict.fromkeys(check.simulator for check in self.checks if check.simulator != "rfmodel"))

    @property
    def verdict(self) -> str:
        if not self.passed:
            return "FAILED: a netlist does not behave as the fitted circuit does"
        return "verified" if self.verified else "not verified: no ngspice that can run this card was found"

    def _repr_html_(self) -> str:
        lines = [*map(str, self.checks), *(notice.text for notice in self.notices)]
        return f"<p><b>{self.verdict}</b></p><ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"
