"""Shots a second on circuits with measurements and noise, against Stim, Clifft and Aer."""
