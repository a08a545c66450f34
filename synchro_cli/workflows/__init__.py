"""The steps behind each command, callable from Python."""
