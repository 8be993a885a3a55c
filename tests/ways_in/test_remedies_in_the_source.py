"""Messages name what Python has, and each way in has a real command, page or route to word that as."""

import ast
import dataclasses
import inspect
import re
from functools import cache

import pytest
import typer.main

import swapbook
from products.core.remedies import Mention, Option, command_of, flag_of, reworded
from swapbook.cli.application import app
from swapbook.web.settings import ServerSettings
from tests.ways_in.source import PACKAGES, ROOT, modules, texts

# These word remedies, or describe the fields of the HTTP API, which nothing rewords.
NOT_MESSAGES = ("swapbook/cli/", "swapbook/web/api/", "products/core/remedies.py")


def fields_of(dataclass):
    return {field.name for field in dataclasses.fields(dataclass)}


@cache
def operations():
    """Each function and method of the interface, with the names that it takes. Only a command starts the server."""
    functions = {name: getattr(swapbook, name) for name in swapbook.__all__}
    methods = {name: getattr(swapbook.Swapbook, name) for name in dir(swapbook.Swapbook) if not name.startswith("_")}
    taken = {"serve": fields_of(ServerSettings)}
    for name, function in (functions | methods).items():
        if inspect.isfunction(function):
            taken[name] = set(inspect.signature(function).parameters)
            if "options" in taken[name]:
                taken[name] |= fields_of(swapbook.ReadOptions)
    return taken


@cache
def commands():
    """Each command's words, with its flags and those of the groups above it."""

    def walk(command, words, inherited):
        flags = inherited | {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
        yield " ".join(words), flags
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, [*words, name], flags)

    flags = dict(walk(typer.main.get_command(app), [], set()))
    return flags | {"report pack": flags["report"], "amend --file": flags["amend"]}


def every_flag():
    return set().union(*commands().values())


def outside_the_command_line():
    return [(path, tree) for path, tree in modules(*PACKAGES) if not path.startswith(NOT_MESSAGES)]


def mentions_in(tree):
    """Those between backticks, and those that `call_of` and `option_of` make from users' values."""
    for line, text in texts(tree):
        mentions = []
        reworded(text, lambda mention, mentions=mentions: mentions.append(mention) or "")
        yield from ((line, mention) for mention in mentions)
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            if ast.unparse(node.func) == "call_of":
                options = tuple(Option(keyword.arg) for keyword in node.keywords)
                yield node.lineno, Mention(node.args[0].value, options=options)
            elif ast.unparse(node.func) == "option_of":
                yield node.lineno, Mention(None, options=(Option(node.args[0].value),))


def faults_of(mention):
    if mention.operation is None:
        arguments = set().union(*operations().values())
        flags = every_flag()
    elif mention.operation not in operations():
        return [f"{mention.operation} is no operation"]
    elif command_of(mention.operation) not in commands():
        return [f"{mention.operation} has no command"]
    else:
        arguments = operations()[mention.operation]
        flags = commands()[command_of(mention.operation)]
    names = [option.name for option in mention.options]
    return [
        *(f"{name} is no argument" for name in names if name not in arguments),
        *(f"{flag_of(name)} is no flag" for name in names if flag_of(name) not in flags),
    ]


def command_line_words_in(text):
    flags = [flag for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", text) if flag in every_flag()]
    return [*flags, *re.findall(r"'swapbook [a-z-]+", text)]


def test_only_the_command_line_names_flags_and_commands():
    in_python = [
        f"{path}:{line}: {words}"
        for path, tree in modules(*PACKAGES)
        if not path.startswith(("swapbook/cli/", "products/core/remedies.py"))
        for line, text in texts(tree)
        for words in command_line_words_in(text)
    ]
    templates = (ROOT / "swapbook/web/templates").rglob("*.html")
    in_pages = [
        f"{path.name}: {words}" for path in templates for words in command_line_words_in(path.read_text("utf-8"))
    ]
    assert in_python + in_pages == []


def test_each_remedy_names_a_real_argument_or_method_and_so_a_real_flag_or_command():
    mentions = [(path, *each) for path, tree in outside_the_command_line() for each in mentions_in(tree)]
    assert len(mentions) > 100
    assert [f"{path}:{line}: {fault}" for path, line, mention in mentions for fault in faults_of(mention)] == []


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ('f"Give `efective` for {trade}."', "efective is no argument"),
        ('"See `audit_histories()`."', "audit_histories is no operation"),
        ('"Use `cancel(fee=X)`."', "fee is no argument"),
        ('call_of("exercise", trade_id, day=day)', "--day is no flag"),
    ],
)
def test_a_wrong_remedy_is_found(source, fault):
    ((_, mention),) = mentions_in(ast.parse(f"message = {source}"))
    assert fault in faults_of(mention)


def test_no_refusal_has_its_field_in_its_words_in_place_of_its_data():
    assert [
        f"{path}:{node.lineno}"
        for path, tree in modules(*PACKAGES)
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func) in ("RefusedError", "MissingError")
        if re.match(r"f?['\"][a-z_]+: ", ast.unparse(node.args[0]))
    ] == []


def test_every_operation_has_a_command():
    only_for_programs = {"open", "close", "approval", "event_schemas", "feed_page"}
    assert {name for name in operations() if command_of(name) not in commands()} == only_for_programs
