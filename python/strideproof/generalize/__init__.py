"""Runs a wrapper again on symbolic shapes, so that its launches become contracts over every input."""
