"""LaTeX for papers and notebooks."""
