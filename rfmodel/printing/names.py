"""Identifiers that every simulator takes, and that differ in more than letter case."""

import re
from collections.abc import Iterable

from rfmodel.messages import InputError

_VERILOG_WORDS = """
above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and asin asinh assert
assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config connect
connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design disable
discipline discrete domain driver_update edge else end endcase endconfig endconnectrules enddiscipline endfunction
endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask event exclude exp final_step
flicker_noise floor flow for force forever fork from function generate genvar ground highz0 highz1 hypot idt idt_nature
idtmod if ifnone incdir include inf initial initial_step inout input instance integer join laplace_nd laplace_np
laplace_zd laplace_zp large last_crossing liblist library limexp ln localparam log macromodule max medium merged min
module nand nature negedge net_resolution nmos noise_table noise_table_log nor noshowcancelled not notif0 notif1 or
output parameter paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent rcmos real realtime reg release repeat resolveto rnmos rpmos rtran rtranif0 rtranif1 scalared
showcancelled signed sin sinh slew small specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan
tanh task time timer tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units unsigned use uwire vectored
wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd zi_np zi_zd zi_zp
electrical voltage current magnetic thermal kinematic kinematic_v rotational rotational_omega logic ddiscrete
Current Charge Voltage Flux Magneto_Motive_Force Temperature Power Position Velocity Acceleration Impulse Force Angle
Angular_Velocity Angular_Acceleration Angular_Force I Q V Phi MMF Temp Pwr Pos Vel Acc Imp F Theta Omega Alpha Tau
"""
_VERILOG_KEYWORDS = frozenset(_VERILOG_WORDS.split())
"""With the names that disciplines.vams defines."""
_BUILT_IN = ("gnd", "temper", "resistor", "capacitor", "inductor", "vsource", "isource", "vccs", "vcvs", "cccs", "ccvs")
_OTHER_WORDS = "temp tnom hertz freq pi params parameters model subckt ends global options save scale four_kt m"
_SIZES = "w l nf ad as pd ps fingers finger_width length mult"


class Names:
    """Hands out each name once. Nodes, elements and parameters share it, as they must in Verilog-A."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        reserved = (*_VERILOG_KEYWORDS, *_BUILT_IN, *_OTHER_WORDS.split(), *_SIZES.split())
        self._taken = {name.lower() for name in (*reserved, *taken)}

    def new(self, wish: str, initial: str = "") -> str:
        """The free name nearest to ``wish`` that begins with this letter."""
        stem = re.sub(r"\W", "_", wish, flags=re.ASCII)
        if not (stem[:1].isalpha() and stem.upper().startswith(initial)):
            stem = f"{initial or 'n'}_{stem}"
        name, count = stem, 1
        while name.lower() in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name.lower())
        return name


def checked_name(name: str) -> str:
    """The name, if every simulator takes it for a subcircuit."""
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise InputError(f"{name!r} cannot name a subcircuit: use letters, digits and _, and no digit first")
    if name.lower() in _BUILT_IN:
        raise InputError(f"{name!r} cannot name a subcircuit, because simulators keep that word for themselves")
    return name


def module_name(name: str) -> str:
    """The card's name in Verilog-A. A word of the language gains a ``_``, because OpenVAF mangles escaped names.

    It does take ``nmos`` and ``pmos`` as they are, so the template escapes those two for other compilers only.
    """
    return f"{name}_" if name in _VERILOG_KEYWORDS - {"nmos", "pmos"} else name
