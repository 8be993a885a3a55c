"""What people do to trades.

Imports point down this list:

    files, approvals   Trade files and FpML messages; the four-eyes rule
    post_trade         Applying an instruction, and recording it as a trade's next version
    credit             Credit events and auctions, which reach every trade on a name
    new                Booking new trades
    registry           Which rules each kind of leg has
    families           Each product's own rules: its exercise, its credit events, its changes from a date
    rules              The base classes of those rules, and the draft that they change
    instructions       One model for each thing that can be done to a booked trade
"""
