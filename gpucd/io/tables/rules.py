"""What a table means, by a list of named rules. docs/input-output.md shows the list, and a test keeps the two alike.

A rule looks at the first rows for its evidence, and yields each reading that this supports. The first sure rule that
yields any settles the matter. If none does, the weak rules are all asked. Either way exactly one reading must be left.
It is then held against every cell, and a cell that contradicts it is an error: no other rule gets a second try.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.tables import edge_rules, list_rules, matrix_rules, roles
from gpucd.io.tables.block import Block
from gpucd.io.tables.columns import Columns
from gpucd.io.tables.readings import Edges, Ends, Guess, Lists, Matrix
from gpucd.io.tables.sample import Sample

MATRIX, LISTS, EDGES = "matrix", "adjlist", "edgelist"  # as `format` has them


class Rule(NamedTuple):
    """`guesses` takes a `Block` for a matrix, a `Sample` for lists, and `Columns` for edges."""

    name: str
    format: str
    guesses: Callable[[Any], Iterable[Guess]]
    evidence: str
    example: str  # with a slash between the rows. A rule for two modes needs `bipartite`


# fmt: off
SURE = (
    Rule("sparse two-mode matrix", MATRIX, matrix_rules.sparse_two_modes,
         "With `bipartite=True`, a block of numbers has many zeros, and no row's name is repeated",
         "id,golf,chess / 17,1,0 / 23,0,1 / 31,1,1"),
    Rule("full two-mode matrix", MATRIX, matrix_rules.full_two_modes,
         "With `bipartite=True`, distinct names stand beside three or more columns of numbers",
         ",golf,chess,go / Ann,1,4,2 / Bo,3,1,5"),
    Rule("joined neighbours", LISTS, list_rules.joined,
         "The second column lists names of the first",
         "a,b c / b,a c / c,a b d / d,c"),
    Rule("rows of neighbours", LISTS, list_rules.in_cells,
         "Each row's node is listed back by its neighbours, or ends in a colon, or the titles count the neighbours",
         "a,b,d / b,a,c / c,b,d / d,a,c"),
    Rule("named matrix", MATRIX, matrix_rules.named,
         "The titles come again down the first or second column, beside numbers",
         ",a,b / a,0,2 / b,2,0"),
    Rule("square matrix", MATRIX, matrix_rules.square,
         "A square of numbers has five rows or more, or four and is symmetric or has an empty diagonal",
         "0,1,0,1 / 1,0,1,0 / 0,1,0,1 / 1,0,1,0"),
    Rule("wide matrix", MATRIX, matrix_rules.wide,
         "Five or more columns of numbers have no titles but V1, V2 and so on, and many zeros or no ids",
         "V1,V2,V3,V4,V5 / 0,1,0,0,1 / 1,0,1,0,0"),
    Rule("titled ends", EDGES, edge_rules.titled,
         "Two columns have titles such as source and target, and hold no times",
         "year,from,to / 1990,a,b"),
    Rule("Cytoscape's names", EDGES, edge_rules.joined,
         "The column `name` has both ends",
         "name,weight / a (pp) b,2"),
    Rule("twin titles", EDGES, edge_rules.twins,
         "Two titles differ in their last sign, and their columns share more names than the first two",
         "team1,city,team2 / a,Rome,b / b,Oslo,c"),
    Rule("node and layer twice", EDGES, edge_rules.layer_at_each_end,
         "The second and fourth columns are nearly always equal, as in muxViz's extended lists",
         "1,7,2,7 / 2,7,3,7 / 3,7,1,7 / 1,8,3,8 / 2,8,3,8"),
    Rule("link between", EDGES, edge_rules.link_between,
         "An arrow or one of a few words stands between two columns that share names",
         "a,likes,b / b,helps,c / c,likes,a"),
    Rule("leading column", EDGES, edge_rules.leading_column,
         "A time, a layer or a row's id comes before two columns that share names and are hardly ever equal",
         "1,a,b / 1,b,c / 1,c,a / 2,a,b / 2,c,b"),
)
WEAK = (
    Rule("first two columns", EDGES, edge_rules.first_two,
         "They are the first that can hold names, and the table is not on its side or a list of measurements",
         "a,b,2 / b,c,1"),
    Rule("two other columns", EDGES, edge_rules.other_two,
         "They share far more names than the first two",
         "work,a,b / home,b,c / work,c,a"),
    Rule("small square", MATRIX, matrix_rules.small_square,
         "Up to four rows make a square of numbers",
         "0,1,1 / 1,0,2 / 1,2,0"),
    Rule("many zeros", MATRIX, matrix_rules.many_zeros,
         "The first columns of numbers all have them",
         ",golf,chess / Ann,1,0 / Bo,0,1 / Di,1,1"),
    Rule("few values", MATRIX, matrix_rules.few_values,
         "Several columns draw on the same few",
         "who,x,y,z / a,Y,N,Y / b,N,N,Y / c,Y,Y,N / d,N,Y,Y / e,Y,N,N"),
    Rule("named rows", MATRIX, matrix_rules.named_rows,
         "Distinct names stand beside columns of numbers",
         "a,3,1,7 / b,2,8,4 / c,9,5,1 / d,6,2,3 / e,4,7,8"),
    Rule("closed rows", LISTS, list_rules.closed,
         "Every name has one row of its own",
         "a,b,c / b,c,d / c,d,a / d,a,b"),
)
# fmt: on


class _Views:
    """The table as each sort of rule looks at it."""

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.options = sample, options

    @functools.cached_property
    def block(self) -> Block:
        return Block(self.sample, self.options)

    @functools.cached_property
    def columns(self) -> Columns:
        return Columns(self.sample, self.options)

    def ask(self, rule: Rule) -> list[tuple[str, Guess]]:
        view = self.block if rule.format == MATRIX else self.columns if rule.format == EDGES else self.sample
        return [(rule.name, guess) for guess in rule.guesses(view)]


def decide(sample: Sample, options: Options) -> tuple[str, Edges | Matrix | Lists]:
    """The name of the rule that applies, and how to read the table."""
    views = _Views(sample, options)
    found = _as_asked(views) or _by_evidence(views)
    if len({guess.meaning if isinstance(guess.meaning, Ends) else type(guess.meaning) for _, guess in found}) != 1:
        raise _refusal(views, [guess.meaning for _, guess in found])
    name, (meaning, notice) = found[0]
    if notice:
        sample.origin.notice(notice)
    return name, roles.complete(views.columns, meaning) if isinstance(meaning, Ends) else meaning


def _as_asked(views: _Views) -> list[tuple[str, Guess]]:
    sample, options = views.sample, views.options
    if options.format == LISTS:
        guess = Guess(Lists(sample.rows[bool(sample.has_header)].line, len(sample.rows[0].cells) == 2))
    elif options.format == MATRIX:
        guess = matrix_rules.as_it_lies(views.block)
    elif options.source and options.target:
        guess = Guess(Ends(views.columns.find(options.source), views.columns.find(options.target)))
    elif options.source or options.target:
        raise sample.origin.error(None, "give both the source and the target, or neither")
    else:
        return []
    return [("as asked", guess)]


def _by_evidence(views: _Views) -> list[tuple[str, Guess]]:
    def allowed(rules: Sequence[Rule]) -> list[Rule]:
        return [rule for rule in rules if rule.format == EDGES or not views.options.says_edges]

    for rule in allowed(SURE):
        if found := views.ask(rule):
            return found
    return [one for rule in allowed(WEAK) for one in views.ask(rule)]


def _refusal(views: _Views, meanings: list[Ends | Matrix | Lists]) -> InputError:
    """Of a table that no reading fits, or several."""
    origin, columns = views.sample.origin, views.columns
    if not meanings:
        advice = f"if each row is an edge, pass, say, {columns.choosing(Ends(0, 1))}"
        return origin.error(columns.line, f"no rule explains this table: {columns.objection()}; {advice}")
    pairs = [meaning for meaning in meanings if isinstance(meaning, Ends)]
    if len(pairs) == len(meanings):
        either = " or ".join(map(columns.naming, pairs))
        advice = " or ".join(map(columns.choosing, pairs))
        return origin.error(columns.line, f"the ends may be the columns {either}; pass {advice}")
    offers = dict.fromkeys(_offer(views, meaning, len(pairs) > 1) for meaning in meanings)
    return origin.error(views.sample.rows[0].line, f"the table can be read in several ways: {'; or '.join(offers)}")


def _offer(views: _Views, meaning: Ends | Matrix | Lists, names_the_ends: bool) -> str:
    advice = views.sample.origin.advice
    if isinstance(meaning, Ends):
        option = views.columns.choosing(meaning) if names_the_ends else advice(format=EDGES)
        return f"as edges between the columns {views.columns.naming(meaning)}, with {option}"
    if isinstance(meaning, Lists):
        return f"as an adjacency list, where each row is a node and its neighbours, with {advice(format=LISTS)}"
    if views.block.has_sides or (views.block.is_square and not (meaning.margin and meaning.titles)):
        return f"as a matrix, with {advice(format=MATRIX)}"
    return f"as a two-mode (biadjacency) matrix, with {advice(format=MATRIX, bipartite=True)}"
