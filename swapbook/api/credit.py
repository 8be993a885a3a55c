"""Credit events."""

from swapbook.api.post_trade import PostTradeMethods


class CreditMethods(PostTradeMethods):
    pass
