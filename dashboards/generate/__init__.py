"""Makes the dashboards and the alert rule. For development only: `python -m dashboards.generate`."""
