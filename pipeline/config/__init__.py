"""From the command line and the YAML files to a checked job."""
