"""Our node beside Nav2's controller server, as black boxes in real time."""
