import pytest

from tests.new_product.note_option import note_options_registered
from tests.web.conftest import cheap_passwords, serve, site

__all__ = ["cheap_passwords", "serve", "site"]


@pytest.fixture(autouse=True)
def note_options():
    with note_options_registered():
        yield
