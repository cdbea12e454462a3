"""Text to a tree. Operators bind as they do in R, and may be spelt as in R or Python."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from trialbook.data.column import Mask
from trialbook.limits import MAX_CHAIN, MAX_LENGTH, MAX_NESTING, MAX_RANGE


class ExpressionError(Exception):
    def __init__(self, message: str, fix: str | None = None, rows: Mask | None = None) -> None:
        super().__init__(message)
        self.message, self.fix, self.rows = message, fix, rows


@dataclass(frozen=True)
class Node:
    kind: Literal["number", "text", "name", "list", "mapping", "call", "operator"]
    text: str = ""
    parts: tuple[Node, ...] = ()  # a mapping's are key, value, key, value
    keywords: tuple[tuple[str, Node], ...] = ()
    is_truth: bool = False  # a number that was written as true or false
    height: int = field(default=1, compare=False)

    @property
    def children(self) -> tuple[Node, ...]:
        return self.parts + tuple(node for _, node in self.keywords)

    def walk(self, skip: str | None = None) -> Iterator[Node]:
        """Every node, without entering calls whose name starts with `skip`."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            if not (skip and node.kind == "call" and node.text.startswith(skip)):
                stack += reversed(node.children)

    def names(self, skip: str | None = None) -> list[str]:
        return list(dict.fromkeys(node.text for node in self.walk(skip) if node.kind == "name"))


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?(?![\w.])
    |(?P<word>[^\W\d][\w.]*|\.[^\W\d][\w.]*)
    |`(?P<name>[^`]+)`
    |"(?P<text>(?:[^"\\]|\\.)*)"|'(?P<single>(?:[^'\\]|\\.)*)'|[“‘](?P<curly>[^”’]*)[”’]
    |(?P<sign>%in%|%/%|%%|\*\*|//|&&|\|\||[<>=!]=|[-+*/%^<>=!&|()\[\]{},:])""",
    re.VERBOSE,
)
_SPELLINGS = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "**": "^"}
_KEYWORDS = {"and", "or", "not", "in", "if", "then", "else"}
_CONSTANTS = {"true": "1", "True": "1", "TRUE": "1", "false": "0", "False": "0", "FALSE": "0"} | dict.fromkeys(
    ("NA", "NA_real_", "NA_integer_", "NA_character_", "None"), "nan"
)
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_IF, _NOT, _COMPARE, _RANGE, _SIGN = 1, 4, 5, 9, 10
_BINDING = (
    {"if": _IF, "or": 2, "and": 3, "in": _COMPARE, "not": _COMPARE, "+": 6, "-": 6, ":": _RANGE, "^": 11}
    | dict.fromkeys(_COMPARISONS, _COMPARE)
    | dict.fromkeys(("*", "/", "%", "//"), 7)
    | dict.fromkeys(("%%", "%/%", "%in%"), 8)
)
_SAME = {"%%": "%", "%/%": "//", "%in%": "in"}


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"an expression may have at most {MAX_LENGTH:,} characters.", "derive it in steps.")
    parser = _Parser(list(_tokens(text)))
    node = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected()
    return node


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        found = _TOKEN.match(text, at)
        if found is None:
            if text[at] in "\"'`":
                raise ExpressionError(f"the {text[at]} at character {at + 1} is never closed.")
            fix = "put text in quotes, and a column name with spaces, signs or a leading digit in `backticks`."
            raise ExpressionError(f"cannot read '{text[at : at + 12]}' at character {at + 1}.", fix)
        kind = str(found.lastgroup)
        value = found[kind]
        if kind == "word" and value.lower() in _KEYWORDS:
            yield _Token("sign", value.lower(), at)
        elif kind == "word" and value in _CONSTANTS:
            yield _Token("constant", value, at)
        elif kind in ("text", "single", "curly"):
            yield _Token("text", re.sub(r"\\(.)", r"\1", value), at)
        elif kind != "space":
            yield _Token(kind, _SPELLINGS.get(value, value) if kind == "sign" else value, at)
        at = found.end()
    yield _Token("end", "", at)


def _node(kind: Literal["list", "mapping", "call", "operator"], text: str, *parts: Node, **keywords: Node) -> Node:
    height = 1 + max((part.height for part in (*parts, *keywords.values())), default=0)
    if height > MAX_CHAIN:
        raise ExpressionError(f"an expression may chain at most {MAX_CHAIN} operators.", "use row_sum(q1:q300).")
    return Node(kind, text, parts, tuple((name[1:], node) for name, node in keywords.items()), height=height)


class _Parser:
    """Precedence climbing."""

    def __init__(self, tokens: list[_Token]) -> None:
        self.tokens, self.at, self.depth, self.expanded = tokens, 0, 0, 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def accept(self, sign: str) -> bool:
        found = self.next[:2] == ("sign", sign)
        self.at += found
        return found

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            raise self.unexpected(f"'{sign}'")

    def unexpected(self, wanted: str | None = None) -> ExpressionError:
        token = self.next
        if token.kind == "end":
            return ExpressionError(f"the expression ends where {wanted or 'a value'} should be.")
        fix = f"{wanted} should come here." if wanted else None
        if token[:2] == ("sign", "="):
            fix = "compare with ==."
        elif token.kind == "word":
            fix = "put text in quotes, and a column name that has spaces in `backticks`."
        return ExpressionError(f"did not expect '{token.text}' at character {token.at + 1}.", fix)

    def expression(self, above: int = 0) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(f"an expression may be nested at most {MAX_NESTING} deep.", "derive it in steps.")
        left, compared = self.operand(), None
        while self.next.kind == "sign" and (binding := _BINDING.get(sign := self.next.text, 0)) > above:
            self.at += 1
            if sign == "if":
                condition = self.expression(_IF)
                self.expect("else")
                left = _node("call", "ifelse", condition, left, self.expression())
            elif sign == "not":
                self.expect("in")
                left = _node("operator", "not", _node("operator", "in", left, self.expression(binding)))
            elif sign == ":":
                left = self.range(left, self.expression(binding))
            else:
                right = self.expression(_RANGE if sign == "^" else binding)
                if compared and sign in _COMPARISONS:  # 1 <= x <= 5
                    left = _node("operator", "and", left, _node("operator", sign, compared, right))
                    self.count(sum(1 for _ in compared.walk()))
                else:
                    left = _node("operator", _SAME.get(sign, sign), left, right)
                compared = right if sign in _COMPARISONS else None
        self.depth -= 1
        return left

    def operand(self) -> Node:
        token = self.next
        if token.kind == "end" or (token.kind == "sign" and token.text not in ("(", "[", "{", "-", "+", "not", "if")):
            raise self.unexpected("a value")
        self.at += 1
        if token.kind == "number" and math.isinf(float(token.text)):
            raise ExpressionError(f"the number at character {token.at + 1} is too large.")
        if token.kind in ("number", "constant"):
            return Node(
                "number", _CONSTANTS.get(token.text, token.text), is_truth=token.text.lower() in ("true", "false")
            )
        if token.kind == "text":
            return Node("text", token.text)
        if token.kind == "word" and self.accept("("):
            return self.call(token.text.lower().replace(".", "_"))
        if token.kind != "sign":
            return Node("name", token.text)
        if token.text == "(":
            items = self.items(")")
            return items[0] if len(items) == 1 else _node("list", "", *items)
        if token.text == "[":
            return _node("list", "", *self.items("]"))
        if token.text == "{":
            return self.mapping()
        if token.text == "if":
            return self.conditional()
        if token.text == "not":
            return _node("operator", "not", self.expression(_NOT))
        value = self.expression(_SIGN)
        if value.kind == "number":
            return Node("number", repr(-float(value.text))) if token.text == "-" else value
        return _node("operator", token.text, Node("number", "0"), value)

    def more(self, closing: str, first: bool) -> bool:
        """Whether another item follows, in a list that may end with a comma."""
        if not first and not self.accept(","):
            self.expect(closing)
            return False
        return not self.accept(closing)

    def items(self, closing: str) -> list[Node]:
        items: list[Node] = []
        while self.more(closing, not items):
            items.append(self.expression())
        return items

    def mapping(self) -> Node:
        parts: list[Node] = []
        while self.more("}", not parts):
            written = self.next
            key = self.expression(_RANGE)
            if key.kind not in ("name", "text", "number"):
                raise ExpressionError("a key in { } must be a number or text.", "put it in quotes.")
            self.expect(":")
            parts += [Node("text", written.text if written.kind == "constant" else key.text), self.expression()]
        return _node("mapping", "", *parts)

    def call(self, name: str) -> Node:
        parts: list[Node] = []
        keywords: dict[str, Node] = {}
        while self.more(")", not parts and not keywords):
            if self.next.kind == "word" and self.tokens[self.at + 1][:2] == ("sign", "="):
                keyword = "=" + self.next.text.replace(".", "_")  # marked, so that it cannot clash with _node's own
                if keyword in keywords:
                    raise ExpressionError(f"{name}() is given '{self.next.text}' twice.")
                self.at += 2
                flag = self.next.text if keyword == "=na_rm" and self.next.text in ("T", "F") else None
                keywords[keyword] = self.expression()
                if flag:
                    keywords[keyword] = Node("number", str(int(flag == "T")))
            else:
                parts.append(self.expression())
        if name == "c" and not keywords:
            return _node("list", "", *parts)
        return _node("call", name, *parts, **keywords)

    def conditional(self) -> Node:
        """`if a then b else c`, or R's `if (a) b else c`."""
        ahead = (t.text for t in self.tokens[self.at :] if t.kind == "sign" and t.text in ("then", "else", "if"))
        if next(ahead, None) != "then" and self.accept("("):
            condition = self.expression()
            self.expect(")")
        else:
            condition = self.expression(_IF)
            self.expect("then")
        chosen = self.expression(_IF)
        self.expect("else")
        return _node("call", "ifelse", condition, chosen, self.expression())

    def count(self, added: int) -> None:
        self.expanded += added
        if self.expanded > MAX_LENGTH:
            raise ExpressionError(f"an expression may expand to at most {MAX_LENGTH:,} terms.", "derive it in steps.")

    def range(self, first: Node, last: Node) -> Node:
        """1:5, or columns by the number in their names, so that their order in the file does not matter."""
        fix = "write such as 1:5 or q1:q25, or list the columns in [ ]."
        before = after = ""
        width = 0
        if first.kind == last.kind == "number" and all(float(end.text).is_integer() for end in (first, last)):
            low, high = int(float(first.text)), int(float(last.text))
        elif first.kind == last.kind == "name":
            ours, theirs = (re.split("([0-9]{1,9})", end.text) for end in (first, last))
            differ = [i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a.casefold() != b.casefold()]
            if len(ours) != len(theirs) or len(differ) != 1 or differ[0] % 2 == 0:
                raise ExpressionError(f"'{first.text}' and '{last.text}' must differ in one number only.", fix)
            at = differ[0]
            before, after, width = "".join(ours[:at]), "".join(ours[at + 1 :]), len(ours[at])
            low, high = int(ours[at]), int(theirs[at])
        else:
            raise ExpressionError("a range joins two whole numbers, or two numbered columns.", fix)
        if not 0 <= high - low < MAX_RANGE:
            raise ExpressionError(f"a range must rise, and have at most {MAX_RANGE:,} members.", fix)
        self.count(high - low)
        return _node("list", "", *(Node(first.kind, f"{before}{i:0{width}}{after}") for i in range(low, high + 1)))
