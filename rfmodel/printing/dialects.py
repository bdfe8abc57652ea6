"""The one table of each netlist language's rules. Every kind of card, and the library, prints by it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from rfmodel.messages import InputError, suggest


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How one simulator wants a card written. The defaults are plain SPICE."""

    name: str
    """Also its folder of templates."""
    syntax: str = "spice"
    """The family that shares its statements: spice, spectre, vacask or veriloga."""
    comment: str = "*"
    keeps_case: bool = False
    """Whether a Verilog-A module's parameters must be spelt as in its source."""

    power: str = "pow({}, {})"
    logarithm: str = "ln"
    """The natural one."""
    quotes: str = "{}"
    """Around an expression."""
    gain_quotes: str = "{}"
    """Around a G element's gain."""
    joint: str = "\n+ "
    """Between the lines of a long expression."""
    longest_sum: int | None = None
    """In characters, where an expression cannot go on for ever. Longer sums are split among parameters."""

    parameters_keyword: str = ""
    """Before the parameters of a subcircuit."""
    multiplier: str = ""
    """The parameter that a subcircuit must declare and apply for ``m=``. Empty where the simulator applies it."""
    can_stop: bool = False
    """Whether the square root of -1 ends the run, so that a card can refuse an instance."""
    has_gyrators: bool = False
    """Whether a resistor that can be very small is written as a gyrator."""
    advice: str = ""
    """A paragraph for every header."""

    built_in: Mapping[str, str] = field(default_factory=dict)
    """What follows a model's name, for each compact model that it has. ``{}`` becomes n or p."""
    compiled_instance: str = ""
    """What begins the name of an instance of a Verilog-A module. ``{}`` becomes the module's name."""
    source_line: str = ""
    """The statement that loads the Verilog-A file ``{}``."""
    loading_advice: str = ""
    """How a Verilog-A module is loaded where no statement of a library can."""
    scale_option: str = ""
    """The statement that makes ``{}`` the unit of the built-in transistors' sizes."""
    normal_draw: str = "agauss(0,1,1)"
    """A standard normal number. Empty where a statistics block draws it."""
    monte_carlo_advice: str = ""
    """How to make the simulator draw them."""

    def quoted(self, expression: str) -> str:
        """An expression as a parameter's value, on one line."""
        return f"{self.quotes[0]}{expression}{self.quotes[1]}"


_DIALECTS = (
    Dialect(
        name="ngspice",
        gain_quotes="''",  # ngspice takes either kind; VACASK, reading this file, takes no braces there
        multiplier="m",
        can_stop=True,
        has_gyrators=True,
        built_in={"bsim4": "{}mos level=54 version=4.8.2"},
        compiled_instance="N",
        loading_advice="It needs an ngspice with OSDI, and the compiled model loaded with pre_osdi.",
        scale_option=".option scale={}",
        monte_carlo_advice="ngspice draws anew at each run and at each reset; .option seed=N repeats a run.",
    ),
    Dialect(
        name="hspice",
        power="pwr({}, {})",  # its pow() drops the exponent's fraction
        logarithm="log",
        quotes="''",
        gain_quotes="''",
        joint=" ",  # a + does not continue a quoted expression
        longest_sum=400,  # its lines end at 1024 characters
        advice="HSPICE lets a global parameter override one of the same name here, "
        "unless you set .option parhier=local.",
        built_in={"bsim4": "{}mos level=54 version=4.82", "psp": "{}mos level=69 version=103.4"},
        compiled_instance="X",
        source_line='.hdl "{}"',
        scale_option=".option scale={}",
        monte_carlo_advice="HSPICE draws only in an analysis with monte=N, and needs .option modmonte=1 for mismatch.",
    ),
    Dialect(
        name="xyce",  # its log() has base 10
        parameters_keyword=" params:",
        has_gyrators=True,
        built_in={"bsim4": "{}mos level=54 version=4.8.2", "psp": "{}mos level=103"},
        compiled_instance="Y{} ",  # an X line calls only subcircuits
        loading_advice="Xyce needs the Verilog-A module built as a plugin, and named with -plugin.",
        scale_option=".options parser scale={}",
        monte_carlo_advice="Xyce draws only under .sampling useExpr=true.",
    ),
    Dialect(
        name="spectre",
        syntax="spectre",
        comment="//",
        keeps_case=True,
        logarithm="log",
        quotes="()",
        joint=" \\\n    ",
        built_in={"bsim4": "bsim4 type={} version=4.82", "psp": "psp103 type={}"},  # BSIM4's default is 4.21
        source_line='ahdl_include "{}"',
        scale_option="sizeUnit options scale={}",
        normal_draw="",
        monte_carlo_advice="Spectre draws only in a montecarlo analysis with variations=all.",
    ),
    Dialect(name="veriloga", syntax="veriloga", comment="//", quotes="()", joint="\n            "),
    Dialect(
        name="vacask",
        syntax="vacask",
        comment="//",
        logarithm="log",
        quotes="()",
        joint="\n    ",
        multiplier="$mfactor",
        source_line='load "{}"',
        monte_carlo_advice="VACASK draws only inside an mc loop.",
    ),
)
DIALECTS = {dialect.name: dialect for dialect in _DIALECTS}
FORMATS = ("ngspice", "hspice", "xyce", "spectre", "veriloga")
"""Those in which an equivalent circuit prints."""


def dialect_named(format: str, choices: Collection[str] = FORMATS, card: str = "this card") -> Dialect:
    """The dialect of that name, if it is among the ``choices`` that the ``card`` has."""
    if format not in DIALECTS:
        raise InputError(f"{format!r} is not a netlist format: {suggest(format, choices)}")
    if format not in choices:
        raise InputError(f"{card} has no {format!r} form: choose from {', '.join(choices)}")
    return DIALECTS[format]
