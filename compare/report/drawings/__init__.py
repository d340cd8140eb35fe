"""One module for each kind of picture. All need Matplotlib, so import them only to draw."""
