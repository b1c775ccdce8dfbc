"""The only places where a value's type is left open."""

from typing import Any

JsonValue = Any  # callers index into it freely
Json = dict[str, JsonValue]
Keywords = dict[str, Any]  # arguments on their way to a function that checks them
Tree = Any  # a lark.Tree or a lark.Token: which of them, only the grammar knows
PartialSolution = Any  # a Solution or None, on an error that lies below the solvers
