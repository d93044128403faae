"""Checking what a test suite launches."""
