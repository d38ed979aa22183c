"""The `lane-perception` command, one module for each subcommand."""
