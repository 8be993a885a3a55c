"""FpML 5 documents: trades, and the messages that change them."""
