"""The command line of bench/run."""

import re
import sys
from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from . import fusing, growth, streaming
from .engines import known_peers
from .measure import BenchError
from .setting import BENCH, Setting


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def peer_names(text: str) -> list[str]:
    names = [] if text == "none" else text.split(",")
    for name in names:
        if name not in known_peers():
            raise ArgumentTypeError(f"{name!r} is none of {', '.join(known_peers())}")
    return names


def add_document(parser: ArgumentParser, size: float) -> None:
    parser.add_argument("--document", type=Path, help="use this file instead of a generated one")
    parser.add_argument("--size", type=float, default=size, help="of the generated one, in MB")


def add_queries(parser: ArgumentParser, size: float, folder: str = "queries") -> None:
    add_document(parser, size)
    parser.add_argument("--queries", type=Path, default=BENCH / folder, help="a folder of X.xq")
    parser.add_argument("--only", default="", metavar="REGEX", help="the names of those to run")


def add_peers(parser: ArgumentParser) -> None:
    everyone = ",".join(known_peers())
    parser.add_argument("--peers", type=peer_names, default=everyone, help="some of them, or none")


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="bench/run", description="The default experiment is `queries`.")
    experiments = parser.add_subparsers(metavar="EXPERIMENT", required=True)

    def add(name: str, run: Callable[[Setting], None], pairs: int = 5) -> ArgumentParser:
        sub = experiments.add_parser(name, help=run.__doc__, formatter_class=ArgumentDefaultsHelpFormatter)
        sub.set_defaults(experiment=run)
        sub.add_argument("--build", type=Path, default=BENCH.parent / "build", help="meson's folder")
        sub.add_argument("--pairs", type=positive, default=pairs, help="runs of each command")
        sub.add_argument("--timeout", type=float, default=120, help="seconds for one process")
        return sub

    queries, startup = add("queries", streaming.queries), add("startup", streaming.startup, 21)
    queries.add_argument("--chart", type=Path, metavar="FILE.svg", help="draw the ratios there")
    for sub, size in ((queries, 100), (startup, 0.005)):
        add_queries(sub, size)
        add_peers(sub)
        sub.add_argument("--peer-pairs", type=positive, default=1, help="runs of each other engine")

    for sub in (add("threads", streaming.threads), add("gzip", streaming.compressed)):
        add_queries(sub, 100)
        sub.add_argument("-j", "--threads", type=positive, default=2, help="for xqfuse")

    add_queries(add("compiled", streaming.compiled), 100)

    sub = add("transducer", streaming.transducer, 3)
    add_document(sub, 100)
    sub.add_argument("--transducer", type=Path, default=BENCH.parent / "examples/transducers/article.mft", help="ours")
    sub.add_argument("--stylesheet", type=Path, default=BENCH / "article.xsl", help="theirs")

    sub = add("growth", growth.growth, 3)
    sub.add_argument("--nodes", type=positive, default=9900, help="of the smaller input; XML may be 100,000 deep")
    sub.add_argument("--only", default="", metavar="REGEX", help="the queries to run")

    sub = add("fusion-gain", fusing.gain, 3)
    add_queries(sub, 30, "pipelines")
    add_peers(sub)
    sub.add_argument("--repeats", type=positive, default=25, help="evaluations in one process")

    sub = add("fusion-time", fusing.scaling)
    sub.add_argument("--stages", type=positive, default=50, help="of the smaller pipeline")
    return parser


def main() -> int:
    arguments = sys.argv[1:]
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help")):
        arguments.insert(0, "queries")
    options = make_parser().parse_args(arguments)
    try:
        options.experiment(Setting(options))
    except (BenchError, OSError, re.error) as error:
        print(f"bench/run: {error}", file=sys.stderr)
        return 1
    return 0
