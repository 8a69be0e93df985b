"""The dashboards and alert rules that ship with Coreward, in the form that Grafana's API takes."""

import json
from typing import Any

from coreward.resources import bundled

DATASOURCE_UID = "coreward-influxdb"
FOLDER_UID, FOLDER_TITLE = "coreward", "Coreward"

Document = dict[str, Any]


def dashboards(datasource_uid: str = DATASOURCE_UID) -> list[Document]:
    return _read("json", datasource_uid)


def alert_rules(datasource_uid: str = DATASOURCE_UID) -> list[Document]:
    """A provisioning file nests rules in groups; for the API, each rule names its group and folder."""
    return [
        rule | {"ruleGroup": group["name"], "folderUID": FOLDER_UID}
        for file in _read("provisioning/alerting", datasource_uid)
        for group in file["groups"]
        for rule in group["rules"]
    ]


def _read(folder: str, datasource_uid: str) -> list[Document]:
    paths = sorted((bundled("dashboards") / folder).glob("*.json"))
    old, new = json.dumps(DATASOURCE_UID), json.dumps(datasource_uid)
    return [json.loads(path.read_text(encoding="utf-8").replace(old, new)) for path in paths]
