"""A scan of the mask: whether it lies on the anchors and LEDs, and putting it there."""
