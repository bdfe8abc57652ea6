"""The few physical shifts that make a corner or a mismatched instance, and the model parameters behind each.

threshold   volts by which the threshold moves away from conduction
current     the logarithm of a factor on the whole current: mobility, saturation velocity and series conductance
velocity    the same on the saturation velocity alone
dibl        the same on the drain-induced barrier lowering
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from rfmodel.compact.scaling import Layout, ScalingRule
from rfmodel.compact.transistor import D, Structure, Transistor, pin_voltages
from rfmodel.messages import InputError, suggest
from rfmodel.printing.formulas import number, operand

THRESHOLD, CURRENT, VELOCITY, DIBL = SHIFTS = ("threshold", "current", "velocity", "dibl")
TERMS = {
    "l": "corner_short",
    "w": "corner_narrow",
    "lw": "corner_short*corner_narrow",
    "l_root": "sqrt(corner_short)",
    "w_root": "sqrt(corner_narrow)",
}
"""How a shift may follow the size, with short = Lmin / L and narrow = Wmin / W of the targets."""

_GAINS = {
    "bsim4": {
        THRESHOLD: {"vth0": 1.0},
        CURRENT: {"u0": 1.0, "vsat": 1.0, "rdsw": -1.0},
        VELOCITY: {"vsat": 1.0},
        DIBL: {"eta0": 1.0},
    },
    # PSP's thesat is mobility over velocity, so it stays where both move together.
    "psp": {
        THRESHOLD: {"delvto": 1.0},
        CURRENT: {"uo": 1.0, "rsw1": -1.0},
        VELOCITY: {"thesatl": -1.0},
        DIBL: {"cfl": 1.0},
    },
}
_DEFAULTS = {"vsat": 8e4, "rdsw": 200.0, "eta0": 0.08, "delvto": 0.0, "rsw1": 50.0, "thesatl": 0.05}
"""Those two models' own, for a card that does not set them."""
_USUAL_NAMES = {
    THRESHOLD: ("vth0", "vth", "vto", "vt0", "vt", "vpk", "vpks", "vpk0", "vp", "voff"),
    CURRENT: ("u0", "uo", "mu0", "kp", "beta", "ipk0", "ipk", "idss"),
}
_KEYS = {THRESHOLD: "vth", CURRENT: "current"}
"""Of a device's ``parameters`` table."""
_STEP = 1e-3

Shifts = Mapping[str, float]


class Region(NamedTuple):
    """The finger widths and lengths that the targets span. Beyond them, a shift holds still."""

    widths: tuple[float, float]
    lengths: tuple[float, float]

    def terms(self, size: Layout) -> dict[str, float]:
        """The value of each of `TERMS`."""
        short = self.lengths[0] / min(max(size.length, self.lengths[0]), self.lengths[1])
        narrow = self.widths[0] / min(max(size.finger_width, self.widths[0]), self.widths[1])
        return {"l": short, "w": narrow, "lw": short * narrow, "l_root": sqrt(short), "w_root": sqrt(narrow)}


@dataclass(frozen=True, kw_only=True)
class _ShiftedRule(ScalingRule):
    shifted: Callable[[Layout, Mapping[str, float]], float]

    def at(self, size: Layout, terms: Mapping[str, float]) -> float:
        return self.shifted(size, terms)


@dataclass(frozen=True)
class Shifter:
    """Applies shifts to one transistor: p = (p + gain threshold) exp(Σ gain shift), over the other shifts."""

    transistor: Transistor
    gains: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each shift that this model has, its parameters."""

    @property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(name for gains in self.gains.values() for name in gains))

    def _gain(self, shift: str, name: str) -> float:
        return self.gains.get(shift, {}).get(name, 0.0)

    def shifted(self, shifts_at: Callable[[Layout], Shifts]) -> Transistor:
        """The transistor with these shifts at each size."""
        laws, settings = self.transistor.laws, _DEFAULTS | dict(self.transistor.core.settings)

        def rule(name: str) -> ScalingRule:
            fitted = laws[name] if name in laws else ScalingRule(settings[name])

            def value(size: Layout, terms: Mapping[str, float]) -> float:
                changes = {shift: self._gain(shift, name) * amount for shift, amount in shifts_at(size).items()}
                offset = changes.pop(THRESHOLD, 0.0)
                return (fitted.at(size, terms) + offset) * exp(sum(changes.values()))

            return _ShiftedRule(fitted.value, shifted=value)

        return replace(self.transistor, laws={**laws, **{name: rule(name) for name in self._names}})

    def expressions(self, fitted: Mapping[str, str], shifts: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """The same in a netlist: each parameter that the formulas named in ``shifts`` change."""
        for name in self._names:
            changes = {shift: _times(self._gain(shift, name), formula) for shift, formula in shifts.items()}
            offset = changes.pop(THRESHOLD, "")
            exponent = " + ".join(filter(None, changes.values()))
            if offset or exponent:
                text = fitted[name] if name in fitted else number(_DEFAULTS[name])
                text = f"({text}) + {offset}" if offset else text
                yield name, f"({text})*exp({exponent})" if exponent else text

    def require(self, shift: str, purpose: str) -> None:
        """Raises `InputError` if the model has no known parameter for this shift."""
        if shift not in self.gains:
            key = _KEYS[shift]
            raise InputError(
                f"{purpose} needs the parameter that sets this model's {shift}, which is not known; "
                f'name it, as in parameters = {{ {key} = ["{_USUAL_NAMES[shift][2]}"] }}'
            )


def _times(gain: float, formula: str) -> str:
    if not gain:
        return ""
    return formula if gain == 1 else f"{operand(gain)}*{formula}"


def shifter_for(
    transistor: Transistor, named: Mapping[str, Sequence[str]], size: Layout, bias: tuple[float, float]
) -> Shifter:
    """BSIM4's and PSP's parameters are known. Another model's are ``named``, or go by their usual names."""
    core = transistor.core
    available = {*transistor.laws, *core.settings} - transistor.network.units.keys()
    gains: dict[str, dict[str, float]] = {}
    for shift, known in _GAINS.get(core.kind, {}).items():
        sign = core.polarity if "vth0" in known else 1  # BSIM4's has its sign at the pins
        usable = available | (_DEFAULTS.keys() & core.module.numbers.keys())
        if next(iter(known)) in usable:
            gains[shift] = {name: sign * gain for name, gain in known.items() if name in usable}
    for shift, key in _KEYS.items():
        names = [name.lower() for name in named.get(key, ())]
        for name in names:
            if name not in available:
                raise InputError(
                    f"parameters.{key}: the card neither fits nor sets {name!r}; {suggest(name, available)}"
                )
        if not names and shift not in gains:
            names = [name for name in _USUAL_NAMES[shift] if name in available][:1]
        if names and (gain := _measured_gain(transistor, shift, names, size, bias)):
            gains[shift] = dict.fromkeys(names, gain)
        elif key in named:
            raise InputError(f"parameters.{key}: {', '.join(names)} does not change the drain current")
    return Shifter(transistor, gains)


def _measured_gain(
    transistor: Transistor, shift: str, names: Sequence[str], size: Layout, bias: tuple[float, float]
) -> float:
    """The change of these parameters that makes one unit of the shift, at the card's usual bias. Zero if none does."""
    shifter, (vgs, vds) = Shifter(transistor, {shift: dict.fromkeys(names, 1.0)}), bias
    pins = pin_voltages(vgs - transistor.core.polarity * np.array([0.0, _STEP]), vds)
    plain, moved = (
        shifter.shifted(lambda _, amount=amount: {shift: amount})  # type: ignore[misc]
        .solve(Structure(size), pins, with_charges=False)
        .currents[:, D]
        for amount in (0.0, _STEP)
    )
    # A higher threshold acts as a lower gate voltage.
    wanted = plain[1] - plain[0] if shift == THRESHOLD else _STEP * plain[0]
    change = moved[0] - plain[0]
    return float(f"{wanted / change:.3g}") if abs(change) > 1e-3 * abs(wanted) else 0.0
