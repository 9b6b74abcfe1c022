"""From a job to its plan: what the cube will hold, and the tiles that fill it."""
