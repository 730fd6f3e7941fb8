"""Schedules for circuits without ancillas, which contract each check to one qubit."""
