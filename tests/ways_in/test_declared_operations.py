"""An instruction or a ruling is declared once, and its method, command, route and form all follow that."""

import inspect
import subprocess
import sys

import pytest
import typer.main

from products.core.remedies import flag_of, for_command_line
from swapbook import Swapbook
from swapbook.api.internal.operations import INSTRUCTIONS_BY_OPERATION, RULINGS_BY_OPERATION
from swapbook.cli.application import app
from swapbook.web.app import create_app

MODELS = INSTRUCTIONS_BY_OPERATION | RULINGS_BY_OPERATION
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@each_model
def test_the_method_takes_the_models_arguments_and_repeats_no_default(model):
    method = getattr(Swapbook, model.OPERATION)
    parameters = inspect.signature(method).parameters
    is_ruling = model.OPERATION in RULINGS_BY_OPERATION
    shared = {"entity", "correct", "withdraw"} if is_ruling else {"trade_id", "if_version"}

    own = {name: parameters[name].default for name in parameters.keys() - shared - {"self", "reason", "dry_run"}}

    assert own == {
        argument.name: inspect.Parameter.empty if argument.is_required and not is_ruling else None
        for argument in model.arguments()
    }
    assert inspect.getdoc(method).partition("\n\n")[0] == model.summary()


@each_model
def test_the_command_has_the_models_summary_and_a_flag_with_its_help_for_each_argument(model):
    command = typer.main.get_command(app).commands[model.OPERATION.replace("_", "-")]
    options = {parameter.opts[0]: parameter for parameter in command.params}

    assert command.help == model.summary()
    for argument in model.arguments():
        option = options[flag_of(argument.name)]
        assert (option.help, option.default) == (for_command_line(argument.description), argument.default)


def test_each_request_has_its_models_descriptions_and_defaults(sqlite_store):
    schemas = create_app(sqlite_store._store).openapi()["components"]["schemas"]
    for operation, model in MODELS.items():
        fields = schemas[f"{operation.title().replace('_', '')}Request"]["properties"]
        for argument in model.arguments():
            field = fields[argument.name]
            assert (field["description"], field.get("default")) == (argument.description, argument.default)


def test_help_loads_no_model_and_no_store():
    heavy = {"numpy", "pandas", "pydantic", "sqlalchemy"}
    program = f"import sys; from swapbook.cli import run; run(['--help']); print({heavy} & set(sys.modules))"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "End all or part of a trade." in printed and printed.endswith("set()\n")
