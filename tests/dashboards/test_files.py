"""The committed files: what the generator makes, and what Grafana asks of them."""

import itertools
import json
import re

import pytest
import yaml

from coreward.grafana import bundle
from coreward.resources import bundled
from tests.dashboards.viewer import DASHBOARDS, PANELS

FOLDER = bundled("dashboards")


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")
def test_the_committed_json_is_what_the_generator_makes():
    from dashboards.generate.files import generated  # The SDK warns as it is imported.

    committed = {
        path.relative_to(FOLDER).as_posix(): path.read_text("utf-8") for path in FOLDER.rglob("*.json")
    }
    assert committed == generated(), "run `python -m dashboards.generate`"


def test_everything_names_the_provisioned_data_source_and_folder():
    (source,) = yaml.safe_load((FOLDER / "provisioning/datasources/coreward.yml").read_text())["datasources"]
    (provider,) = yaml.safe_load((FOLDER / "provisioning/dashboards/coreward.yml").read_text())["providers"]
    assert (source["uid"], provider["folder"]) == (bundle.DATASOURCE_UID, bundle.FOLDER_TITLE)
    for panel in PANELS.values():
        assert (
            panel["datasource"]
            == panel["targets"][0]["datasource"]
            == {"type": "influxdb", "uid": source["uid"]}
        )


@pytest.mark.parametrize("name", DASHBOARDS)
def test_variables_are_declared_and_reach_queries_only_escaped(name):
    declared = {variable["name"] for variable in DASHBOARDS[name]["templating"]["list"]}
    for query in re.findall(r'"query": "(.*)"', json.dumps(DASHBOARDS[name], indent=0)):
        assert set(re.findall(r"\$\{(\w+)", query)) <= declared
        rest = re.sub(r"/\^\$\{\w+:regex\}\$/|\(\$\{\w+:regex\}\)/|\$timeFilter|\$__interval", "", query)
        assert "$" not in rest


@pytest.mark.parametrize("name", DASHBOARDS)
def test_panels_fill_the_grid_without_overlap(name):
    panels = DASHBOARDS[name]["panels"]
    squares = [
        square
        for at in (panel["gridPos"] for panel in panels)
        for square in itertools.product(range(at["y"], at["y"] + at["h"]), range(at["x"], at["x"] + at["w"]))
    ]
    assert sorted(squares) == list(itertools.product(range(len(squares) // 24), range(24)))
    assert len({panel["id"] for panel in panels}) == len({panel["title"] for panel in panels}) == len(panels)


def test_links_lead_to_dashboards_and_variables_that_exist():
    links = re.findall(r'"/d/coreward-(\w+)\?([^"]*)', json.dumps(DASHBOARDS))
    assert links
    for name, query in links:
        declared = {variable["name"] for variable in DASHBOARDS[name]["templating"]["list"]}
        assert set(re.findall(r"var-(\w+)=", query)) == declared


def test_no_panel_reads_a_series_for_every_cell():
    for (dashboard, _), panel in PANELS.items():
        query = panel["targets"][0]["query"]
        if re.search('FROM "(assessment|reading|alarm)"', query):
            assert re.search(r"\$\{(cell|node):regex\}", query)
            variables = DASHBOARDS[dashboard]["templating"]["list"]
            assert not any(one["multi"] for one in variables if one["name"] in ("site", "node", "cell"))


def test_the_alert_fires_without_data_and_without_influxdb():
    (rule,) = bundle.alert_rules()
    assert rule["noDataState"] == rule["execErrState"] == "Alerting"
    assert "$" not in json.dumps({**rule, "data": None})  # Provisioning would take it for a variable.
