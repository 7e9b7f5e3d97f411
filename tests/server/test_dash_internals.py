"""What the server relies on in Dash, though Dash does not promise it."""

import re

import pytest

from server.dash_internals import static_file


def scripts(client):
    return re.findall(r'<script src="([^"]+)"', client.get("/").text)


def test_the_page_loads_plotly(client):
    (plotly,) = [path for path in scripts(client) if "plotly" in path]
    assert b"plotly.js v" in client.get(plotly).data[:200]


def test_every_script_has_an_address_that_changes_with_its_content(client):
    for path in scripts(client):
        with client.application.test_request_context(path):
            name, versioned = static_file("/")
        assert versioned
        assert client.get(name).data == client.get(path).data


@pytest.mark.parametrize("body", [[], {"output": "nothing.data"}, {"streamConnection": {}}])
def test_dashs_callback_route_is_closed(client, body):
    (route,) = [r.rule for r in client.application.url_map.iter_rules() if "update" in r.rule]
    reply = client.post(route, json=body)
    assert (reply.status_code, list(reply.json)) == (404, ["error"])
