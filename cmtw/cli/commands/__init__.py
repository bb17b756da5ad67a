"""One module for each command. `app.command` registers it."""
