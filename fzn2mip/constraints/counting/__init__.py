"""Globals about how often values occur, and how much weight they carry."""
