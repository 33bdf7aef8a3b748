"""The flags of each command."""

import argparse
from collections.abc import Sequence

from modgen import __version__
from modgen._base.methods import METHODS
from modgen._base.options import ENGINES, INIT_MODES, LIMIT_MODES

_EXAMPLES = """\
examples:
  modgen generate "(p+1)/(p^2+p+1)" --name Lead -o out
  modgen generate "butterworth(order=4, f_cut=2.5kHz)" --sample-period 20us
  modgen verify "K/(T*s+1)" --set K=2 --set T=0.5
  modgen generate filters.toml --check
  modgen show --model "MyLib.LeadLag(T1=2)" --library MyLib

exit status: 0 done, 1 a check failed, 2 bad input or an engine that could not run
"""


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    # A source may begin with a minus sign. A leading space keeps argparse from seeing a flag.
    shielded = [
        f" {word}" if word[:1] == "-" and word[:2] != "--" and word not in ("-o", "-h") else word
        for word in argv
    ]
    arguments = _parser().parse_args(shielded)
    for name, value in vars(arguments).items():
        if isinstance(value, str) and value.startswith(" -"):
            setattr(arguments, name, value[1:])
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="modgen",
        description="Turn a linear system into a tunable Modelica block, and verify it.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"modgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    generate = command("generate", "write a block, or the package that a spec describes")
    verify = command("verify", "simulate blocks and compare them with a numeric reference")
    show = command("show", "print sections, poles, zeros and matrices")
    command("doctor", "list the engines found, and how to install what is missing")

    add = generate.add_argument
    add("-o", "--output", metavar="DIR", help="write DIR/NAME.mo (default: standard output)")
    add("--check", action="store_true", help="write nothing, show the difference, exit 1 on drift")
    add("--force", action="store_true", help="overwrite edited files and files of other origin")

    add = verify.add_argument
    add("--block", metavar="FILE|CLASS", help="check this .mo file, or a class with modifiers")
    add("-o", "--output", metavar="DIR", help="where the package of a spec was generated")
    add("--tolerance", type=float, help="fraction of the peak (default: 1e-6, sampled 1e-9)")
    add(
        "--index-check",
        action=argparse.BooleanOptionalAction,
        help="drive a plant's output with the block (default: yes, but not for a CLASS)",
    )
    add("--strict", action="store_true", help="fail where a check is not run")
    add("--verbose", action="store_true", help="list the checks that pass, too")
    add("--json", action="store_true", help="print the results as JSON")
    add("--junit", metavar="FILE", help="write the results as JUnit XML")
    add("--report", metavar="FILE.html", help="write a page with the curves")
    add("--references", metavar="DIR", help="write step responses in MSL's reference layout")

    add = show.add_argument
    add("--json", action="store_true", help="print JSON")
    add("--plot", metavar="FILE", help="draw Bode, step and pole-zero plots (.png, .svg, .pdf)")

    for each in (generate, verify, show):
        _name_source(each)
        _describe_block(each)
    return parser


def _name_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add(
        "source",
        metavar="SOURCE",
        nargs="?",
        help="an expression, a diagram, a .toml spec, or a file such as .mat or .csv",
    )
    add("--model", metavar="CLASS", help="linearize this Modelica class, with modifiers, instead")
    add = parser.add_argument_group("running Modelica").add_argument
    add("--library", metavar="PATH", action="append", default=[], help="where a class is (repeats)")
    add("--engine", help=f"{', '.join(ENGINES)}; auto prefers OpenModelica")
    add("--timeout", type=float, metavar="SECONDS", help="for each build and run (default: 300)")


def _describe_block(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("describing the block").add_argument
    add("--name", help="name of the block")
    add("--set", metavar="SYMBOL=VALUE", action="append", help="a parameter's value (repeats)")
    add("--init", metavar="MODE", help=f"{', '.join(INIT_MODES)} (default: InitialState)")
    add("--msl", action="store_true", help="extend the Modelica Standard Library's interfaces")
    add("--sample-period", metavar="T", help="make the block discrete, as in 0.01 or 10ms")
    add("--method", help=f"{', '.join(METHODS)} (default: zoh)")
    add("--prewarp", metavar="F", help="frequency in Hz at which tustin is exact")
    add("--clocked", action="store_true", help="a synchronous block, on the clock of its input")
    add("--inverse", metavar="FILTER", help="emit FILTER/SOURCE, the filtered inverse")
    add("--allow-unstable", action="store_true", help="write the inverse even if it is unstable")
    add("--limit", metavar="MODE", help=f"hold y within yMin and yMax: {', '.join(LIMIT_MODES)}")
    add("--rate-limit", action="store_true", help="hold a lag's slope within rateMin and rateMax")
    add("--bypass", action="store_true", help="let a time constant of 0 remove its factor")
    add("--reset", action="store_true", help="add an input that restarts the block at y_reset")
    add("--enable", action="store_true", help="as --reset, with y = y_reset while it is false")
    add("--input", metavar="NAME", action="append", help="make a parameter an input (repeats)")
    add("--free", metavar="NAME", action="append", help="let InitialOutput solve for it (repeats)")
    add(
        "--signal",
        metavar="u=NAME[:UNIT[:TEXT]]",
        action="append",
        help="name an input or output: u, y, u[2] and so on (repeats)",
    )
    add("--extends", metavar="CLASS", help="an icon or base class for the block to extend")
