"""Follows names back from the derivatives to their formulas, visiting only what these need."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence

from nullcline import _limits
from nullcline._formulas.arithmetic import FUNCTIONS
from nullcline._formulas.source import Span
from nullcline._notation.names import unused_name
from nullcline._readers.borrowed import BORROWED
from nullcline._readers.programs import formulas
from nullcline._readers.programs.scopes import (
    Binding,
    Free,
    Function,
    Scalar,
    Scope,
    States,
    Value,
    Vector,
)
from nullcline._readers.programs.tree import Language, Node
from nullcline.errors import InputError

_RESERVED = {"t", "and", "or", "pi", "R0", "R_0", "u_", "v_", *FUNCTIONS, *BORROWED} - {"Gamma"}
_NOT_NUMBERS = {"rand", "randn", "eps", "Inf", "inf", "NaN", "nan", "NA", "NULL", "end", "infinity"}
_CONTAINERS = {"c", "list", "dict", "vertcat", "horzcat", "deal"}
_UNCHANGED = {"array", "asarray", "as.list", "as.numeric", "unlist", "unname", "float", "double"}
_UNCHANGED |= {"tuple", "evalf", "transpose", "num2cell"}
_BLANKS = {"zeros", "zeros_like", "empty", "empty_like", "numeric", "vector", "rep", "struct"}
_OVER_AN_AXIS = {"sum", ".sum", ".min", ".max"}  # their second argument is no operand
_MOST_STEPS = 200_000
PLAINLY = "Write it with numbers, names, brackets, + - * /, powers and functions such as exp."


class Meaning:
    def __init__(self, text: Span, language: Language) -> None:
        self.text, self.language = text, language
        self.lines: dict[str, tuple[Scalar, int]] = {}  # the model's names: formula and offset
        self.state_names: dict[int, str] = {}
        self.state_uses: dict[int, int] = {}  # where each was first used; -1 is the whole vector
        self.assumed_lengths: list[tuple[int, Node]] = []  # by sum(y), to be checked later
        self.visited: set[Node] = set()
        self.adds_names = True
        self._known: dict[tuple[Scope, str, bool], Value | None] = {}
        self._steps = 0

    def error(self, node: Node, cause: str, fix: str = PLAINLY) -> InputError:
        return self.text.error(cause, fix, node.at)

    def new_name(self, word: str) -> str:
        name = re.sub(r"[._]+", "_", word).strip("_") or "p"
        taken = {*self.lines, *self.state_names.values(), *_RESERVED}
        is_derivative = re.fullmatch(r"d\w+dt", name)
        if name in ("t", "pi"):  # t_ would be taken for another spelling of t
            return unused_name(f"{name}_1", taken)
        return unused_name(f"{name}_", taken) if name in taken or is_derivative else name

    def _named(self, word: str, value: Value, at: int) -> Value:
        """The value under the name that the script gives it, unless it has one already."""
        if isinstance(value, Free):
            return Free(word, value.has_elements) if value.name.startswith("_") else value
        if not isinstance(value, Scalar) or not self.adds_names or not word.isprintable():
            return value
        if state := re.fullmatch(r"<(\d+)>", value.text):
            is_derivative = re.fullmatch(r"d[A-Zu-z]\d*|d\w+dt|\w+dot\d*", word)
            if int(state[1]) not in self.state_names and not is_derivative:
                self.state_names[int(state[1])] = self.new_name(word)
            return value
        if (
            word == "t"
            or value.text in ("t", *self.lines)
            or not word.replace(".", "_").isidentifier()
        ):
            return value
        name = word if word in self.lines and self.lines[word][0] == value else self.new_name(word)
        self.lines.setdefault(name, (value, at))
        return Scalar(name)

    def scalar(self, value: Value, node: Node) -> Scalar:
        if isinstance(value, Vector) and len(value.items) == 1:
            return self.scalar(value.items[0][1], node)
        if isinstance(value, States):
            self.state_uses.setdefault(-1, node.at)
            return Scalar("<0>")
        if isinstance(value, Free):
            key = (_NOWHERE, value.name, True)
            if key not in self._known:
                name = self.new_name(value.name)
                self.lines[name], self._known[key] = (Scalar("?"), node.at), Scalar(name)
            return self.scalar(self._known[key] or "", node)
        if not isinstance(value, Scalar):
            raise self.error(
                node,
                "A single number is needed here, not a vector, a function or text.",
                "Write each equation on its own, with the elements one by one.",
            )
        return value

    def lookup(self, node: Node, scope: Scope) -> Value:
        name = node.text
        home = scope.owner(name)
        if home is None:
            if name in ("pi", ".pi", "Pi"):
                return Scalar("pi")
            if name in _NOT_NUMBERS or name.startswith("."):
                raise self.error(node, f"{name.lstrip('.')} is not a fixed number.", "Give one.")
            return Free(name, name.lower().startswith(("par", "theta")) or name in ("p", "k"))
        key = (home, name, self.adds_names)
        if self._known.get((home, name, True)) is not None:
            key = (home, name, True)
        elif key not in self._known:
            self._known[key] = None
            try:
                value = self._assigned(name, home)
            finally:
                del self._known[key]
            at = home.bindings[name][0].statement.at if name in home.bindings else node.at
            self._known[key] = self._named(name, value, at) if home.keeps_names else value
        if (known := self._known[key]) is None:
            raise self.error(node, f"{name} is defined through itself.", "Use a second name.")
        return known

    def _twice(self, name: str, binding: Binding, first: Binding | None) -> InputError:
        where = f"on line {self.text.place(first.statement.at).line}" if first else "on entry"
        return self.error(
            binding.statement,
            f"{name} is assigned again here, after its value {where}.",
            "Keep one value and delete the other, or give the second a name of its own.",
        )

    def _assigned(self, name: str, home: Scope) -> Value:
        bindings = home.bindings.get(name, [])
        for binding in bindings:
            if binding.is_controlled:
                raise self.controlled(binding.statement, f"{name} is assigned")
            self.visited.add(binding.statement)
        if name in home.given:
            if bindings:
                raise self._twice(name, bindings[0], None)
            return home.given[name]
        first, *others = bindings
        if not first.place and not others:
            return self.value(first.value, first.scope)
        start = first.value.parts[0] if first.value.text == "*" else first.value
        is_blank = first.value.callee.lstrip(".") in _BLANKS or (
            (start.kind == "list" or start.callee in _CONTAINERS)
            and all(re.fullmatch(r"0\.?0*|c|list", part.text) for part in start.parts)
        )
        elements: dict[int | str, Binding] = {}
        for binding in others if is_blank and not first.place else bindings:
            if not binding.place and binding is not first:
                raise self._twice(name, binding, first)
            if not binding.place:
                raise self._twice(name, others[0], first)
            place = self._place(binding.place, binding.scope)
            if elements.setdefault(place, binding) is not binding:
                raise self._twice(f"This element of {name}", binding, elements[place])
        numbered = sorted(place for place in elements if isinstance(place, int))
        if numbered and numbered != list(range(len(elements))):
            raise self.error(first.statement, f"{name} lacks an element.", "Assign every one.")
        places: Sequence[int | str] = numbered or list(elements)
        return Vector(
            tuple(
                ("" if numbered else str(k), self.value(elements[k].value, elements[k].scope))
                for k in places
            )
        )

    def controlled(self, node: Node, what: str) -> InputError:
        return self.error(
            node,
            f"{what} inside a loop or a conditional, and the script is not run.",
            "Write it once, outside. A switch can be a formula: b1*(t < 30) + b2*(t >= 30). Of a "
            "loop that steps through time, keep only the derivatives, such as dS = -beta*S*I.",
        )

    def _place(self, parts: Sequence[Node], scope: Scope) -> int | str:
        """A key, or a position from 0. MATLAB's (k, 1) and (k, :) are a column's element k."""
        if len(parts) == 2 and parts[1].text in ("1", ":") and self.language != "Python":
            parts = parts[:1]
        if len(parts) == 1 and parts[0].kind == "string" and parts[0].text != ":":
            return parts[0].text
        if len(parts) == 1 and parts[0].kind == "number" and parts[0].text.isdecimal():
            place = int(parts[0].text[:9]) - (self.language != "Python")
            if place >= 0:
                return place
        raise self.error(
            parts[0],
            "This does not pick one element by its number or name.",
            "Write the elements one by one, each with a plain number as its index.",
        )

    def element(self, owner: Value, place: int | str, node: Node) -> Value:
        if isinstance(owner, States):
            k = owner.names.index(place) if place in owner.names else place
            if isinstance(k, int):
                self.state_uses.setdefault(k, node.at)
                return Scalar(f"<{k}>")
        elif isinstance(owner, Free) and owner.has_elements:
            first = self.language != "Python"
            return Free(place if isinstance(place, str) else f"_{owner.name}{place + first}")
        elif isinstance(owner, Vector):
            for k, (name, item) in enumerate(owner.items):
                if place in (k, name):
                    return self._named(name, item, node.at) if name else item
        elif isinstance(owner, Scalar) and place == 0:
            return owner
        raise self.error(
            node,
            "The script does not give the element that is asked for here.",
            "Give the vector all its elements, or write the value itself. For a product, write *.",
        )

    def items(self, value: Value, node: Node) -> tuple[tuple[str, Value], ...]:
        if isinstance(value, States) and value.names:
            return tuple((n, self.element(value, k, node)) for k, n in enumerate(value.names))
        return value.items if isinstance(value, Vector) else (("", value),)

    def _vector(self, parts: Sequence[Node], scope: Scope, is_flat: bool) -> Vector:
        items: list[tuple[str, Value]] = []
        for part in parts:
            value = self.value(part.parts[0] if part.kind == "named" else part, scope)
            if part.kind == "named" or not is_flat:
                items.append((part.text if part.kind == "named" else "", value))
            else:
                items += self.items(value, part)
        if len(items) > 10 * _limits.STATES:
            raise self.error(parts[0], "This vector is too long.", "Shorten it.")
        return Vector(tuple(items), is_flat)

    def value(self, node: Node, scope: Scope) -> Value:
        self._steps += 1
        value = self._value(node, scope)
        if self._steps > _MOST_STEPS or (
            isinstance(value, Scalar) and len(value.text) > _limits.EXPRESSION_NODES
        ):
            raise self.error(node, "Written out in full, this is too long.", "Simplify it.")
        return value

    def _value(self, node: Node, scope: Scope) -> Value:
        match node.kind:
            case "number":
                return formulas.number(node.text)
            case "string":
                return node.text
            case "name":
                return self.lookup(node, scope)
            case "function":
                return Function(node, scope)
            case "list":
                return self._vector(node.parts, scope, self.language != "Python")
            case "item":
                return self.element(self.value(node.parts[0], scope), int(node.parts[1].text), node)
            case "index":
                owner = self.value(node.parts[0], scope)
                return self.element(owner, self._place(node.parts[1:] or [node], scope), node)
            case "operator":
                return self._operation(node, [self.value(part, scope) for part in node.parts])
            case "call":
                return self._call(node, scope)
        raise self.error(node, node.text if node.kind == "unread" else "This is not a formula.")

    def _operation(self, node: Node, values: list[Value]) -> Value:
        left = values[0]
        if (
            isinstance(left, Vector)
            and left.is_array
            and node.text in ("*", "/")
            and left.items[1:]
        ):
            factor = self.scalar(values[1], node)
            return Vector(tuple((n, self._operation(node, [v, factor])) for n, v in left.items))
        first, *others = (self.scalar(value, node) for value in values)
        if not others and node.text in ("+", "-"):
            return formulas.negative(first) if node.text == "-" else first
        if others and (result := formulas.operation(node.text, first, others[0])):
            return result
        raise self.error(node, f"The operator {node.text} is not read here.")

    def _call(self, node: Node, scope: Scope) -> Value:
        head, *parts = node.parts
        home = scope.owner(node.callee)
        # R looks past a number called c or gamma to the function.
        is_hidden = self.language == "R" and not (
            home and any(b.value.kind == "function" for b in home.bindings.get(node.callee, []))
        )
        if head.kind != "name" or (home and not is_hidden):
            owner = self.value(head, scope)
            if isinstance(owner, Function):
                names = [part.text for part in owner.node.parts[0].parts]
                given = {k: self.value(part, scope) for k, part in node.arguments(*names).items()}
                if len(given) != len(parts):
                    raise self.error(node, "This call has too many arguments.", "Remove some.")
                return self.result(owner, given)
            if self.language == "Maple" and isinstance(owner, Scalar) and len(parts) == 1:
                is_now = self.value(parts[0], scope) == Scalar("t")
                if is_now and owner.text.startswith("<"):
                    return owner
                raise self.error(
                    node,
                    f"{head.text}(...) is neither a state at the present time nor a function.",
                    "Delays are not supported. For a product, write *.",
                )
            if [part.text for part in parts] == [":"]:
                return owner
            return self.element(owner, self._place(parts or [node], scope), node)
        name = head.text.lstrip(".")
        if name == "with" and len(parts) == 2:
            inner = Scope(scope, scope.keeps_names)
            for key, item in reversed(self.items(self.value(parts[0], scope), node)):
                inner.given |= {key: item} if key else {}
            return self._returned(parts[1].parts if parts[1].kind == "block" else parts[1:], inner)
        if name in _CONTAINERS:
            return self._vector(parts, scope, name != "list" or self.language != "R")
        if name == "struct" and all(part.kind == "string" for part in parts[::2]):
            pairs = zip(parts[::2], parts[1::2], strict=False)
            return Vector(tuple((key.text, self.value(item, scope)) for key, item in pairs))
        if name in _UNCHANGED and parts:
            value = self.value(parts[0], scope)
            return Vector(value.items, name != "tuple") if isinstance(value, Vector) else value
        if self.language in ("MATLAB", "plain") and parts and parts[0].kind == "number":
            owner = self.lookup(head, scope)
            if isinstance(owner, Free) and owner.has_elements:
                return self.element(owner, self._place(parts, scope), node)
        if formulas.call(name, [Scalar("step(t)")] * 2) is not None:
            values = [self.value(part, scope) for part in parts]
            if name in ("sum", "min", "max") and (len(parts) == 1 or self.language == "R"):
                if values == [States()]:
                    values = [States(("",) * (max(self.state_uses, default=0) + 1))]
                    self.assumed_lengths.append((max(self.state_uses, default=0) + 1, node))
                values = [item for value in values for _, item in self.items(value, node)]
            is_dimension = len(parts) > 1 and self.language != "R" and head.text in _OVER_AN_AXIS
            result = formulas.call(name, [self.scalar(value, node) for value in values])
            if result and not is_dimension:
                return result
        raise self.error(
            node,
            f"{name}(...) is not a function that can be read, or not with these arguments.",
            "Put its formula or its value in its place, or define it in this file.",
        )

    def result(self, function: Function, given: Mapping[str, Value]) -> Value:
        arguments, body = function.node.parts
        # A helper can be called several times, so only the model's own function lends its names.
        is_model = any(isinstance(value, States) for value in given.values())
        scope = Scope(function.scope, is_model, dict(given))
        for part in arguments.parts:
            if part.kind == "unread":
                raise self.error(part, "Arguments with * are not read.", "Name each argument.")
            if part.text not in given:
                scope.given[part.text] = (
                    self.value(part.parts[0], function.scope)
                    if part.kind == "named"
                    else Free(part.text, True)
                )
        return self._returned(body.parts, scope, function.node)

    def _returned(self, body: Sequence[Node], scope: Scope, function: Node | None = None) -> Value:
        for statement in body:
            if statement.kind == "control" and any(
                "return" in (part.kind, part.text) for part in statement.walk()
            ):
                raise self.controlled(statement, "The result is returned")
        ends = [k for k, item in enumerate(body) if "return" in (item.kind, item.text)]
        body = body[: ends[0] + 1] if ends else body
        self.check_continuations(body[:-1] if self.language == "R" else body)
        scope.add(body)
        self.name_states(scope)
        if function and function.text:
            if function.text not in scope.bindings:
                raise self.error(function, f"{function.text} is never assigned.", "Assign it.")
            return self.lookup(Node("name", function.text, function.at), scope)
        if not body or (self.language != "R" and not ends):
            raise self.text.error(
                "This function returns nothing.",
                "End it by returning the derivatives.",
                function.at if function else 0,
            )
        last = body[-1]
        self.visited.add(last)
        is_wrapped = last.kind in ("return", "assign") and last.parts
        return self.value(last.parts[-1] if is_wrapped else last, scope)

    def name_states(self, scope: Scope) -> None:
        """S = y(1) names a state even if no equation uses it."""
        for name, (binding, *_) in list(scope.bindings.items()):
            value = binding.value
            if value.kind in ("call", "index", "item") and not binding.place:
                home = scope.owner(value.parts[0].text)
                if home and isinstance(home.given.get(value.parts[0].text), States):
                    self.lookup(Node("name", name, value.at), scope)

    def check_continuations(self, body: Sequence[Node]) -> None:
        for before, statement in itertools.pairwise(body):
            first = statement
            while first.kind == "operator" and len(first.parts) == 2:
                first = first.parts[0]
            is_loose = first.kind == "operator" or re.match(r"Did not expect [*/^] ", first.text)
            if is_loose and before.kind == "assign":
                raise self.error(
                    statement,
                    "This line looks like the rest of a formula, but is a statement of its own.",
                    "Join it to the line before.",
                )


_NOWHERE = Scope()  # where the names without values are remembered
