"""The `swarmkit` command: one file for each subcommand."""
