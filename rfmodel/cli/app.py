"""The command tree. Commands import their work inside their bodies, so that ``--help`` answers at once."""

import click

from rfmodel.cli import cards, comparing, dc, deembedding, library, lots, measurements, modelling, starting, well
from rfmodel.version import __version__

_COMMANDS = (
    starting.init,
    starting.demo,
    modelling.build,
    modelling.extract,
    comparing.compare,
    modelling.direct,
    deembedding.deembed,
    cards.netlist,
    cards.simulate,
    cards.verify,
    library.library,
    lots.batch,
    measurements.info,
    measurements.convert,
    dc.zero_gm,
    dc.ztc,
    well.rsub,
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(130)


@click.group(
    cls=_Commands,
    commands=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="rfmodel %(version)s")
def app() -> None:
    """From on-wafer measurements of an RF transistor to model cards that ngspice has checked.

    Exit status: 0 done; 1 a simulator disagreed, a device of a batch failed, or with --strict the verdict is poor;
    2 bad input.
    """
