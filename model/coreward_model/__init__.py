"""Cells, conduction, estimation, forecast and cooling. No clock, file, socket or log."""
