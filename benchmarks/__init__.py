"""Speed and memory, against peers and against the project's floors and goals."""
