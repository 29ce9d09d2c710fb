"""All that the promise rests on. It imports no solver and no search."""
