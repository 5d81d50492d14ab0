"""Stim's text format, with Clifft's and Tsim's additions."""
