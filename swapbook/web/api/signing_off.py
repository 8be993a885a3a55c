"""Signing off closes, reopening them, and withdrawing one."""

from swapbook.access.roles import Role
from swapbook.api.internal.values import SignOffResult, WithdrawalResult
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes

routes = Routes("sign-off")

routes.change("/closes/sign-off", Swapbook.sign_off, Role.operations, SignOffResult)
routes.change("/closes/reopen", Swapbook.reopen, Role.operations, SignOffResult)
routes.change("/closes/withdraw", Swapbook.withdraw_close, Role.operations, WithdrawalResult)
