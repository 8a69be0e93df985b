"""The open-flame module test: its plan, its live conduct and its report. docs/firetest.md is the manual."""
