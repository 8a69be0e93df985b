"""The alert for a gateway that has gone quiet, since a dead gateway cannot report itself."""

from coreward.grafana.bundle import DATASOURCE_UID, FOLDER_TITLE
from dashboards.generate.influxql import REMEMBERED_DAYS, Query, gateway_states

QUIET_AFTER_S = 60
_EXPRESSION = "__expr__"


def provisioning() -> dict[str, object]:
    """In the format of Grafana's provisioning files, which the SDK does not have."""
    states = Query(gateway_states(QUIET_AFTER_S), alias="$tag_gateway")
    below_zero = [{"evaluator": {"type": "lt", "params": [0]}}]
    rule = {
        "uid": "coreward-gateway-quiet",
        "title": "Coreward gateway is quiet",
        "condition": "C",
        "data": [
            _step("A", DATASOURCE_UID, states, REMEMBERED_DAYS * 86_400),
            _expression("B", type="reduce", expression="A", reducer="last"),
            _expression("C", type="threshold", expression="B", conditions=below_zero),
        ],
        "for": "0s",
        # With no gateway at all, or no answer from InfluxDB, nobody can say that the cells are watched.
        "noDataState": "Alerting",
        "execErrState": "Alerting",
        "labels": {"severity": "critical"},
        "annotations": {
            "summary": "{{ with .Labels.gateway }}Gateway {{ . }} has not reported{{ else }}"
            "No report can be read from InfluxDB{{ end }}. Cells may be unwatched.",
            "description": f"A report is overdue after {QUIET_AFTER_S} s. "
            "Check the gateway, its clock, and its link to InfluxDB.",
        },
        "isPaused": False,
    }
    group = {"orgId": 1, "name": "coreward", "folder": FOLDER_TITLE, "interval": "1m", "rules": [rule]}
    return {"apiVersion": 1, "groups": [group]}


def _step(name: str, source: str, model: object, from_s: int = 0) -> dict[str, object]:
    return {
        "refId": name,
        "datasourceUid": source,
        "model": model,
        "relativeTimeRange": {"from": from_s, "to": 0},
    }


def _expression(name: str, **model: object) -> dict[str, object]:
    source = {"type": _EXPRESSION, "uid": _EXPRESSION}
    return _step(name, _EXPRESSION, {"refId": name, "datasource": source, **model})
