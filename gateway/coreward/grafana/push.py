"""Create or update each object by its uid, so that a second push changes nothing."""

from collections.abc import Iterator
from urllib.parse import quote

from coreward.config.services import Influx
from coreward.errors import InputError
from coreward.grafana import bundle
from coreward.grafana.bundle import FOLDER_TITLE, FOLDER_UID, Document
from coreward.grafana.client import Grafana

_RULES = "/v1/provisioning/alert-rules"
_OPERATORS_OWN = ("notification_settings", "isPaused")
"""What is set on a rule in Grafana, and outlasts a push."""


def push(grafana: Grafana, datasource_uid: str, influx: Influx | None, alert: bool) -> Iterator[str]:
    """Gives a line for each thing done."""
    if "database" not in grafana.call("report its health", "GET", "/health"):
        raise InputError(f"{grafana.url} does not answer as Grafana does; check the URL")
    source_path = f"/datasources/uid/{quote(datasource_uid, safe='')}"
    source = grafana.find("the data source", source_path)
    _check_source(source, datasource_uid, influx)
    if influx:
        grafana.secrets += filter(None, [influx.token])
        wanted = _datasource(source or {"name": FOLDER_TITLE, "uid": datasource_uid}, influx)
        route = ("PUT", source_path) if source else ("POST", "/datasources")
        grafana.call("save the data source", *route, wanted)
        yield f"{_verb(source)} data source {datasource_uid}: {influx}"

    if not grafana.find("the folder", f"/folders/{FOLDER_UID}"):
        grafana.call("create the folder", "POST", "/folders", {"uid": FOLDER_UID, "title": FOLDER_TITLE})
        yield f"created folder {FOLDER_TITLE}"
    for dashboard in bundle.dashboards(datasource_uid):
        body = {"dashboard": dashboard, "folderUid": FOLDER_UID, "overwrite": True}
        grafana.call(f"save the dashboard {dashboard['uid']}", "POST", "/dashboards/db", body)
        yield f"saved {dashboard['title']}: {grafana.url}/d/{dashboard['uid']}"

    # Before the alert, which would fire at once on a data source that does not work.
    grafana.call("query InfluxDB", "GET", f"{source_path}/health")
    for rule in bundle.alert_rules(datasource_uid) if alert else ():
        yield _push_rule(grafana, rule)


def _check_source(source: Document | None, uid: str, influx: Influx | None) -> None:
    if source is None:
        if influx is None:
            raise InputError(
                f"Grafana has no data source with the uid `{uid}`; "
                "create it with --influx http://HOST:PORT/DATABASE, or name yours with --datasource UID"
            )
    elif source.get("type") != "influxdb" or _settings(source).get("version", "InfluxQL") != "InfluxQL":
        raise InputError(f"the data source `{uid}` is not InfluxDB with InfluxQL; name one that is")


def _datasource(old: Document, influx: Influx) -> Document:
    """What is not given stays as it is in Grafana: TLS settings, and the login if there is no token."""
    settings = _settings(old) | {"version": "InfluxQL", "dbName": influx.database, "httpMode": "POST"}
    new = old | {"type": "influxdb", "access": "proxy", "url": influx.url, "jsonData": settings}
    if influx.token:
        new |= {"basicAuth": True, "basicAuthUser": influx.username}
        new["secureJsonData"] = {"basicAuthPassword": influx.token}
    return new


def _push_rule(grafana: Grafana, rule: Document) -> str:
    path = f"{_RULES}/{rule['uid']}"
    old = grafana.find("the alert rule", path)
    if old:
        kept = {key: old[key] for key in _OPERATORS_OWN if key in old}
        labels = (old.get("labels") or {}) | rule["labels"]
        grafana.call("update the alert rule", "PUT", path, rule | kept | {"labels": labels})
    else:
        grafana.call("create the alert rule", "POST", _RULES, rule)
    return f"{_verb(old)} alert rule: {rule['title']}"


def _settings(source: Document) -> Document:
    return source.get("jsonData") or {}


def _verb(old: Document | None) -> str:
    return "updated" if old else "created"
