"""How a message names options and operations, so that each way in can word the remedy for its own user.

A message names them as Python does, between backticks, and a program shows it as it is:

    In a message                    On the command line
    `effective`                     --effective
    `correct=True`, `side='ours'`   --correct, --side ours
    `load_quotes(correct=True)`     'swapbook load quotes --correct'
    `set_model(PRODUCT, paths=N)`   'swapbook set-model PRODUCT --paths N'

A bare name as a value, such as N, stands for whatever the user has to give.
"""

import ast
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass

_MENTION = re.compile(r"(?<!\S)`([a-z][^`\n]{0,1000})`(?!\w)")

# The options and operations whose names on the command line are not simply their own, with hyphens.
_FLAGS = {
    "defaults": "default",
    "from_date": "from",
    "head_hash": "head",
    "ignore_columns": "ignore-column",
    "with_counterparty": "with",
}
_COMMAND_GROUPS = ("audit", "load", "reconcile")


@dataclass(frozen=True)
class Option:
    """An option that a remedy names."""

    name: str
    value: str | None = None  # None: it is a switch, or the remedy gives no value


@dataclass(frozen=True)
class Mention:
    """What one pair of backticks names: an operation with its arguments, or an option alone."""

    operation: str | None
    arguments: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()


def call_of(operation: str, *arguments: str, **options: str) -> str:
    """The mention of an operation whose values come from users, such as a trade's id. They are quoted safely."""
    parts = [repr(argument) for argument in arguments]
    parts += [f"{name}={value!r}" for name, value in options.items()]
    escaped = ", ".join(parts).replace("`", r"\x60")
    return f"`{operation}({escaped})`"


def reworded(message: str, word: Callable[[Mention], str]) -> str:
    """The message, with each mention as `word` writes it. Anything else between backticks stays as it is."""

    def replacement(match: re.Match[str]) -> str:
        mention = _parse(match[1])
        return word(mention) if mention else match[0]

    return _MENTION.sub(replacement, message)


def flag_of(option: str) -> str:
    """An option's name on the command line."""
    return "--" + _FLAGS.get(option, option.replace("_", "-"))


def for_command_line(message: str) -> str:
    """The message, naming commands and flags."""
    return reworded(message, _as_command)


def _as_command(mention: Mention) -> str:
    words = [shlex.quote(argument) for argument in mention.arguments]
    for option in mention.options:
        words.append(flag_of(option.name))
        if option.value is not None:
            words.append(shlex.quote(option.value))
    if mention.operation is None:
        return " ".join(words)
    return "'" + " ".join(["swapbook", _command_of(mention.operation), *words]) + "'"


def _command_of(operation: str) -> str:
    group, _, rest = operation.partition("_")
    command = f"{group} {rest}" if group in _COMMAND_GROUPS and rest else operation
    return command.replace("_", "-")


def _parse(source: str) -> Mention | None:
    """None if the text is not a name, a `name=value` or a call."""
    if source.isidentifier():
        return Mention(None, options=(Option(source),))
    is_option = source.partition("=")[0].isidentifier()
    try:
        call = ast.parse(f"option({source})" if is_option else source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        return None
    arguments = tuple(_text_of(argument) for argument in call.args)
    options = tuple(_option_of(keyword) for keyword in call.keywords)
    return Mention(None if is_option else call.func.id, arguments, options)


def _option_of(keyword: ast.keyword) -> Option:
    is_switch = isinstance(keyword.value, ast.Constant) and keyword.value.value is True
    return Option(keyword.arg or "", None if is_switch else _text_of(keyword.value))


def _text_of(value: ast.expr) -> str:
    """A value as it is typed in a shell: `['pv']` is pv, and `{'book': NAME}` is book=NAME."""
    match value:
        case ast.Constant(value=constant):
            return str(constant)
        case ast.List(elts=[only]):
            return _text_of(only)
        case ast.Dict(keys=[ast.expr() as key], values=[only]):
            return f"{_text_of(key)}={_text_of(only)}"
    return ast.unparse(value)
