"""What pages share: the layout, the request context, links behind numbers, and forms."""
