"""Two cubes side by side: which inputs differ, and how the results moved."""
