"""Support for running work that can be stopped at any moment.

This package has time limits, supervised child processes, parallel executors and atomic file writes.
"""
