"""From the command line and the YAML files to a checked job.

Imports are most of a short job, so Hydra is imported only for a file with `defaults` or scenarios,
`--config-dir`, `+borrowers`, `${…}`, or a value that is more than a plain list; and pydantic only
for a value that lacks its key's type, such as a table.
"""
