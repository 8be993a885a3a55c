"""What a product's booking rules are written with: their base classes, and the draft that they change."""
