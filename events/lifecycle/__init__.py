"""The events that a trade's terms call for as days pass. Pricers work them out, and the close fires them."""
