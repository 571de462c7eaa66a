"""Scenario files, commands and run folders."""
