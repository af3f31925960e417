"""How time and memory grow with the input, for the shapes of query that could be quadratic."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .measure import Command, TimedOut, cpu_time
from .report import figure, print_header, print_row
from .setting import Setting

FACTOR = 10
RECORDS = 100
NODES_PER_FIELD = 25


def siblings(size: int) -> Iterator[str]:
    yield "<r><h/>"
    yield from (f'<a id="{i}" k="{i % 7}">t</a>\n' for i in range(size))
    yield "<b>y</b></r>"


def nest(size: int) -> Iterator[str]:
    yield "<a>" * size + "x<b/>" + "</a>" * size


def full_nest(size: int) -> Iterator[str]:
    yield from (f'<a xmlns:p="u" id="{i}">x' for i in range(size))
    yield "<b/>" + "</a>" * size


def text(size: int) -> Iterator[str]:
    yield "<r>" + "aé" * 2 * size + "</r>"


def fields(size: int) -> Iterator[str]:
    record = "".join(f"<f{i}>{i}</f{i}>" for i in range(size // NODES_PER_FIELD))
    yield "<r>" + f"<e>{record}</e>" * RECORDS + "</r>"


@dataclass(frozen=True)
class Shape:
    document: Callable[[int], Iterator[str]]
    query: str  # FIELDS stands for a path to each field of a record

    def query_for(self, size: int) -> str:
        return self.query.replace("FIELDS", ", ".join(f"f{i}" for i in range(size // NODES_PER_FIELD)))


SHAPES = [
    Shape(siblings, "count(/r/a[following-sibling::b])"),
    Shape(siblings, "count(/r/a[following-sibling::a/@k = 'x'])"),
    Shape(siblings, "count(//a[following-sibling::*/@k > 9])"),
    Shape(siblings, "count(/r/a[preceding-sibling::b])"),
    Shape(siblings, "count(/r/a/preceding-sibling::h[1])"),
    Shape(siblings, "sum(/r/a/count(preceding-sibling::a))"),
    Shape(siblings, "count(/r/a/preceding-sibling::a)"),
    Shape(siblings, "count(/r/a[following::b])"),
    Shape(siblings, "count(/r/a[../b])"),
    Shape(siblings, "count(/r/a[/r/b = 'x'])"),
    Shape(siblings, "count(/r/a[@id = max(../a/@id)])"),
    Shape(siblings, "count(/r/a[@id = ../a/@k])"),
    Shape(siblings, "count(/r/a[not(@id = preceding-sibling::a/@id)])"),
    Shape(siblings, "count(/r/a[not(@id = following-sibling::a/@id)])"),
    Shape(siblings, "count(/r/a[number(@id) < preceding::a/@id])"),
    Shape(siblings, "some $x in /r/a, $y in $x/following-sibling::a satisfies $y/@id = $x/@id"),
    Shape(siblings, "sum(for $x in /r/a return count($x/preceding-sibling::a[@k = $x/@k]))"),
    Shape(siblings, "count(distinct-values(/r/a/path()))"),
    Shape(nest, "count(//a[.//b])"),
    Shape(nest, "count(//a//a)"),
    Shape(nest, "count(//a/name(..))"),
    Shape(nest, "//a[not(a)]"),
    Shape(nest, "count(//a/ancestor::*)"),
    Shape(nest, "count(//a[ancestor::b])"),
    Shape(nest, "count(//a[. = 'x'])"),
    Shape(nest, "sum(//a ! count(.//a))"),
    Shape(full_nest, "(//a)[last()]"),
    Shape(full_nest, "count(//a/name())"),
    Shape(full_nest, "//a[b]"),
    Shape(full_nest, "//a[b]/string()"),
    Shape(full_nest, "count(//a[.//a[b]])"),
    Shape(full_nest, "count(//a[.//a/@id < 0])"),
    Shape(full_nest, "count(//a[lang('en')])"),
    Shape(full_nest, "count(//a/base-uri())"),
    Shape(full_nest, "count(//a[ancestor::a/@id = 'x'])"),
    Shape(full_nest, "count(//a[ancestor::a/@id = @id])"),
    Shape(full_nest, "sum(for $a in //a return count($a//b[@id = $a/@id]))"),
    Shape(text, "let $s := string(/r) return count((1 to string-length($s))[substring($s, ., 1) = 'a'])"),
    Shape(fields, "/r/e ! <o>{FIELDS}</o>"),
]


def command(setting: Setting, shape: Shape, size: int, engine: str) -> Command:
    document = setting.generated(f"{shape.document.__name__}-{size}.xml", shape.document(size))
    return [setting.xqfuse, "run", "-j", "1", f"--engine={engine}", "-e", shape.query_for(size), document]


def cells(setting: Setting, shape: Shape, engine: str) -> list[str]:
    size: int = setting.options.nodes
    larger, smaller = (command(setting, shape, n, engine) for n in (FACTOR * size, size))
    try:
        pairs = setting.watch.pairs(smaller, larger, setting.pairs, cpu_time)
    except TimedOut:
        return [f"over {setting.watch.timeout:g}", "–", "–"]
    memory = pairs.baseline_peak_mb / pairs.subject_peak_mb
    return [figure(value) for value in (pairs.baseline_time, pairs.speedup, memory)]


def growth(setting: Setting) -> None:
    """each shape of query on an input, against the same on one ten times as large"""
    size: int = setting.options.nodes
    columns = ("CPU s", "time ×", "memory ×")
    print_header(
        f"{FACTOR * size:,} nodes against {size:,}. Growth in proportion is {FACTOR} at most, and quadratic is 100.",
        *("query", *columns, *(f"tree: {column}" for column in columns)),
    )
    for shape in SHAPES:
        if re.search(setting.options.only, shape.query):
            print_row(f"`{shape.query}`", *cells(setting, shape, "auto"), *cells(setting, shape, "tree"))
