"""Installing the dashboards in a Grafana that already runs."""
