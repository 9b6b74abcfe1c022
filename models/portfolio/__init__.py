"""The value, the risk and the hedge of a book of loans, on today's market."""
