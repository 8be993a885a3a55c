"""The steps of each instruction, which `booking.post_trade.handlers` lists."""
