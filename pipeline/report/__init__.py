"""One self-contained HTML page for a cube. It knows no study by name."""
