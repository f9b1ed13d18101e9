"""Training the lip sync network, and measuring it beside the paper's method."""
