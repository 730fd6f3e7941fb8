"""The `qtanner` command: one thin module a subcommand, which imports the library only when it runs."""
