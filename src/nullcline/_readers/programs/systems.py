"""Finds the differential equations in a script: by its solver, its function or its names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from nullcline._notation.messages import Message
from nullcline._readers.programs import formulas
from nullcline._readers.programs.meaning import Meaning
from nullcline._readers.programs.scopes import Free, Function, Scalar, Scope, States, Value, Vector
from nullcline._readers.programs.tree import Node
from nullcline.errors import InputError

# Each solver's arguments in their order, under the names that Python and R accept for them.
_SOLVERS = {
    r"ode(?:45|23[st]?|23tb|113|15s|78|89)": "func times y options",
    r"fde12|flmm2|(?i:fde_pi1_ex|fde_pi12_pc)": "order func t0 end y h parms",
    r"odeint": "func y0 t args",
    r"solve_ivp": "fun t_span y0",
    r"ode|lsod[ae]|rk4?|euler|vode|radau": "y times func parms",
}
_SYNONYMS = {"fun": "func", "y0": "y", "t": "times", "t_span": "times"}
_TIMES = ("t", "time", "times", "tt", "waktu", "~", "_", "_t")
_TIME = Scalar("t")
_CERTAIN = r"d_?(\w+?)_?dt|(\w+?)_?(?:dot|prime)"


@dataclass
class System:
    rates: list[Scalar] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    starts: dict[int, tuple[Scalar, int]] = field(default_factory=dict)
    order: Scalar | None = None
    until: Scalar | None = None
    vector: str = "y"  # lends its name to the states that have none


def state_of(name: str) -> str:
    match = re.fullmatch(rf"{_CERTAIN}|[dD]_?([^\W\d]\w*)", name.replace(".", "_"))
    return next(filter(None, match.groups())) if match and name != "dt" else ""


def _derivatives(found: dict[str, str], values: dict[str, Node], used: set[str]) -> dict[str, str]:
    """Of the names that look like derivatives, those that are: dI can be a death rate."""
    needs = {name: value.names() for name, value in values.items()}
    moving = {"t", *found.values()}
    while more := {name for name in needs if name not in moving and needs[name] & moving}:
        moving |= more
    certain = {state for name, state in found.items() if name.endswith("dt")}

    def is_derivative(name: str, state: str) -> bool:
        is_rate = name not in moving and (name in used or not (needs[name] or state in used))
        is_word = state not in used and len(state) > 1 and state.isalpha() and state.islower()
        return name.endswith("dt") or not (is_rate or is_word or state in certain)

    return {name: state for name, state in found.items() if is_derivative(name, state)}


class Finder:
    def __init__(self, meaning: Meaning, notes: list[Message]) -> None:
        self._meaning, self._notes = meaning, notes
        self._system = System()

    def system(self, statements: list[Node]) -> System:
        top = Scope().add(statements)
        if found := next(self._solver_calls(statements, top), None):
            self._from_solver(*found)
        elif not self._from_function(top):
            self._meaning.check_continuations(statements)
            self._from_names(statements, top)
        return self._system

    def _solver_calls(
        self, statements: Sequence[Node], scope: Scope
    ) -> Iterator[tuple[Node, Node, list[str], Scope]]:
        for statement in statements:
            if statement.kind == "control":
                yield from self._solver_calls(statement.parts, scope)
            elif statement.kind == "assign" and statement.parts[1].kind == "function":
                arguments, body = statement.parts[1].parts
                given: dict[str, Value] = {p.text: Free(p.text, True) for p in arguments.parts}
                yield from self._solver_calls(body.parts, Scope(scope, True, given).add(body.parts))
            else:
                for node in statement.walk():
                    if node.kind == "unread" and any(
                        re.fullmatch("|".join(_SOLVERS), name) for name in node.names()
                    ):
                        raise self._meaning.error(node, node.text, "Correct the solver's call.")
                    for pattern, names in _SOLVERS.items():
                        is_foreign = names.startswith("y ") and self._meaning.language != "R"
                        is_solver = re.fullmatch(pattern, node.callee.lstrip("."))
                        if is_solver and not is_foreign and not scope.owner(node.callee):
                            yield statement, node, names.split(), scope

    def _written_out(self, node: Node, scope: Scope) -> Value:
        """A value that adds no parameter to the model."""
        self._meaning.adds_names = False
        try:
            return self._meaning.value(node, scope)
        finally:
            self._meaning.adds_names = True

    def _interval(self, node: Node, scope: Scope) -> list[Node]:
        """The first and the last time, or nothing."""
        home = scope.owner(node.text) if node.kind == "name" else None
        if home and node.text in home.bindings:
            binding = home.bindings[node.text][0]
            rivals = [b for b in home.bindings[node.text][1:] if b.statement.at < node.at]
            if any(b.value.kind != "item" for b in rivals) or binding.is_controlled:
                return []
            self._meaning.visited.add(binding.statement)
            node = binding.value
        name = node.callee.lstrip(".")
        if name in ("linspace", "arange", "seq"):
            keys = ("from", "to") if name == "seq" else ("start", "stop")
            return [part for key in keys if (part := node.arguments(*keys).get(key))]
        if node.kind == "list" and len(node.parts) == 1:
            node = node.parts[0]
        if node.kind == "operator" and node.text in (":", ".."):
            first, last = node.parts
            return [first.parts[0] if first.text == ":" else first, last]
        parts = node.parts[1:] if name == "c" else node.parts if node.kind == "list" else ()
        return [*parts[:1], *parts[1:][-1:]]

    def _clock(self, ends: list[Node], scope: Scope, call: Node) -> Scalar:
        """Sets the horizon, and gives the script's time in terms of the model's."""
        try:
            values = [self._written_out(end, scope) for end in ends]
        except InputError:
            values = []
        line = self._meaning.text.place(call.at).line
        first, last = values if len(values) == 2 else (None, None)
        if not isinstance(first, Scalar) or not isinstance(last, Scalar):
            self._notes.append(
                Message("Line {line}: the times were not read, so time starts at 0.", line=line)
            )
            return _TIME
        if not first.text.strip("0."):
            self._system.until = last
            return _TIME
        self._notes.append(
            Message(
                "Line {line}: time is counted from the script's first time, {first}.",
                line=line,
                first=first.text,
            )
        )
        self._system.until = formulas.operation("-", last, first)
        return formulas.operation("+", _TIME, first) or _TIME

    def _from_solver(self, statement: Node, call: Node, names: list[str], scope: Scope) -> None:
        meaning = self._meaning
        meaning.visited.add(statement)
        given = {_SYNONYMS.get(key, key): part for key, part in call.arguments(*names).items()}
        for key in {"events", "rootfun", "rootfunc", "forcings"} & set(given):
            raise meaning.error(
                given[key],
                f"The solver's argument {key} is not read.",
                "Remove it. Then convert the script to a model file, which can have events.",
            )
        model = meaning.value(given["func"], scope) if "func" in given else None
        if isinstance(model, str):
            model = meaning.lookup(Node("name", model, call.at), scope)
        if not isinstance(model, Function) or "y" not in given:
            raise meaning.error(
                call,
                "The function with the equations, or the initial values, are not in this file.",
                "Paste the function's text at the end of this file.",
            )
        ends = [given[key] for key in ("t0", "end") if key in given]
        time = self._clock(
            self._interval(given["times"], scope) if "times" in given else ends, scope, call
        )
        states = self._states(given["y"], scope)
        is_time_last = "args" in names and not (
            "tfirst" in given and given["tfirst"].text == "True"
        )
        values: list[Value] = [states, time] if is_time_last else [time, states]
        if "args" in given:
            values += [item for _, item in meaning.items(meaning.value(given["args"], scope), call)]
        elif "parms" in given and given["parms"].text != "NULL":
            values.append(meaning.value(given["parms"], scope))
        elif "options" in names:
            values += [meaning.value(part, scope) for part in call.parts[5:]]
        arguments = [part.text for part in model.node.parts[0].parts]
        passed = dict(zip(arguments, values, strict=False))
        for key in set(arguments[len(values) :]) & set(given) if meaning.language == "R" else ():
            passed[key] = meaning.value(given[key], scope)
        self._system.vector = "".join(arguments[not is_time_last :][:1])
        self._take_rates(meaning.result(model, passed), model.node, states)
        self._take_starts(given["y"], scope)
        if "order" in given:
            self._system.order = meaning.scalar(meaning.value(given["order"], scope), call)

    def _states(self, start: Node, scope: Scope) -> States:
        value = self._written_out(start, scope)
        if isinstance(value, Free):
            return States()
        return self._named_states([name for name, _ in self._meaning.items(value, start)])

    def _named_states(self, names: Sequence[str]) -> States:
        for k, name in enumerate(names):
            if name:
                self._meaning.state_names[k] = self._meaning.new_name(name)
        return States(tuple(names))

    def _take_rates(self, value: Value, node: Node, states: States) -> None:
        meaning = self._meaning
        if meaning.language == "R" and isinstance(value, Vector) and not value.is_array:
            value = value.items[0][1] if value.items else value  # the rest are outputs
        rates = [meaning.scalar(item, node) for _, item in meaning.items(value, node)]
        uses = meaning.state_uses
        if -1 in uses and len(rates) > 1:
            raise meaning.text.error(
                "The whole vector of states is used here as one number.",
                "Write each equation on its own, with the elements one by one.",
                uses[-1],
            )
        for length, place in meaning.assumed_lengths:
            if length != len(rates):
                raise meaning.error(
                    place, "The number of states is not known here.", "Write them out one by one."
                )
        count = len(states.names) or max(len(rates), max(uses, default=0) + 1)
        if count != len(rates) or max(uses, default=0) >= count:
            raise meaning.error(
                node,
                f"The numbers of derivatives ({len(rates)}), of initial values "
                f"({len(states.names)}) and of states used ({len(uses)}) do not fit.",
                "Give each state one derivative and one initial value.",
            )
        self._system.rates, self._system.places = rates, [node.at] * count

    def _take_starts(self, node: Node, scope: Scope) -> None:
        value = self._written_out(node, scope)
        items = self._meaning.items(value, node)
        if not isinstance(value, Free) and len(items) == len(self._system.rates):
            for k, (_, item) in enumerate(items):
                self._system.starts[k] = (self._meaning.scalar(item, node), node.at)

    def _from_function(self, top: Scope) -> bool:
        """With no solver to say which, the one function of a time and a vector of states."""
        meaning = self._meaning
        found = [
            (name, binding)
            for name, bindings in top.bindings.items()
            for binding in bindings
            if binding.value.kind == "function"
            and len(heads := [part.text for part in binding.value.parts[0].parts[:2]]) == 2
            and (heads[0] in _TIMES) != (heads[1] in _TIMES)
        ]
        if not found:
            return False
        if found[1:]:
            raise meaning.error(
                found[1][1].statement,
                f"Both {found[0][0]} and {found[1][0]} could be the model.",
                "Add the line that calls the solver, or keep only one of them.",
            )
        node = found[0][1].value
        meaning.visited.add(found[0][1].statement)
        first, second, *others = node.parts[0].parts
        time, vector = (first, second) if first.text in _TIMES else (second, first)
        start = next(
            (Node("name", n, node.at) for n in (f"{vector.text}0", vector.text) if top.owner(n)),
            None,
        )
        if start and top.bindings[start.text][0].value.kind not in ("list", "number"):
            start = start if top.bindings[start.text][0].value.callee in ("c", ".array") else None
        states = self._states(start, top) if start else States()
        if not start and any(part.callee == "with" for part in node.walk()):
            # R takes the names from the initial values, so only c(dS, dI) shows them here.
            lists = [
                [state_of(p.text) for p in n.parts[1:]] for n in node.walk() if n.callee == "c"
            ]
            states = self._named_states(next(filter(all, reversed(lists)), []))
        passed = {p.text: meaning.lookup(p, top) for p in others if top.owner(p.text)}
        passed |= {time.text: _TIME, vector.text: states}
        self._system.vector = vector.text
        self._take_rates(meaning.result(Function(node, top), passed), node, states)
        if start:
            self._take_starts(start, top)
        self._notes.append(
            Message(
                "No known solver is called, so {name} was read as first derivatives.",
                name=found[0][0],
            )
        )
        return True

    def _from_names(self, statements: list[Node], top: Scope) -> None:
        """Bare assignments: to a vector dy, or to dS, dI and so on."""
        meaning = self._meaning
        values = {name: bindings[-1].value for name, bindings in top.bindings.items()}
        used = {name for value in values.values() for name in value.names()}
        found = {name: state for name in values if (state := state_of(name))}
        top.given |= {} if "t" in values else {"t": _TIME}
        for name, state in list(found.items()):
            if top.bindings[name][-1].place or values[name].kind == "list":
                del found[name]
                if state in used:
                    top.given[state], self._system.vector = States(), state
                    meaning.name_states(top)
                    node = Node("name", name, values[name].at)
                    self._take_rates(meaning.lookup(node, top), node, States())
                    if top.owner(f"{state}0"):
                        self._take_starts(Node("name", f"{state}0", node.at), top)
                    return
        found = _derivatives(found, values, used)
        if not found:
            for statement in statements:
                if statement.kind == "unread" and any(map(state_of, statement.names())):
                    raise meaning.error(statement, statement.text)
            raise InputError(
                f"{meaning.text.source.name} has no differential equation that can be read.",
                "Write each as dSdt = ..., or keep the function that holds them and the line "
                "that calls the solver in one file.",
            )
        for name in found:
            if "dt" in values[name].names():
                raise meaning.error(
                    values[name], f"{name} is a step, not a derivative.", "Remove the factor dt."
                )
        self._named_states(list(found.values()))
        starts: dict[int, Node] = {}
        for k, state in enumerate(found.values()):
            own = top.bindings.get(state, [])
            if len(own) == 1 and not own[0].is_controlled and not own[0].place:
                is_element = own[0].value.kind in ("call", "index", "item")
                if is_element or not own[0].value.names() & {*found, *found.values()} - {"N"}:
                    del top.bindings[state]
                    if not is_element:
                        starts[k] = own[0].value
                        meaning.visited.add(own[0].statement)
            for name in (f"{state}0", f"{state}_0"):
                if name in values and k not in starts:
                    starts[k] = Node("name", name, values[name].at)
            top.given[state] = Scalar(f"<{k}>")
        self._take_each([Node("name", name, values[name].at) for name in found], starts, top)

    def _take_each(self, rates: list[Node], starts: dict[int, Node], scope: Scope) -> None:
        meaning = self._meaning
        self._system.rates = [meaning.scalar(meaning.value(node, scope), node) for node in rates]
        self._system.places = [node.at for node in rates]
        for k, node in starts.items():
            self._system.starts[k] = (meaning.scalar(self._written_out(node, scope), node), node.at)
