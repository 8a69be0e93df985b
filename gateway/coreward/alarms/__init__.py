"""Alarms as people handle them: acknowledged, shelved, returned."""
