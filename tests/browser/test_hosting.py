"""One class server under a path: what its visitors can and cannot do."""

import http.client
import os
import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.driving import PATIENCE, Visitor, serving
from tests.browser.kernels import kernel_id, kernel_of

SECRET = "the host's own file"

# Sends each request on the page's own kernel, and returns the types of the replies. The last
# request is an allowed one, and its reply shows that those before it have been dealt with.
SEND = """([url, code]) => new Promise((resolve) => {
  const [socket, replies] = [new WebSocket(url), []];
  const send = (msg_type, channel, content) => socket.send(JSON.stringify({
    header: {msg_id: msg_type + channel, msg_type, session: "test", username: "", version: "5.3"},
    parent_header: {}, metadata: {}, channel, content,
  }));
  socket.onopen = () => {
    for (const channel of ["control", "shell"]) {
      send("execute_request", channel, {code, silent: false});
      send("inspect_request", channel, {code: "App", cursor_pos: 1, detail_level: 1});
      send("complete_request", channel, {code: "open('/", cursor_pos: 7});
      send("debug_request", channel, {type: "request", seq: 1, command: "debugInfo"});
    }
    send("comm_info_request", "shell", {});
  };
  socket.onmessage = ({data}) => {
    const type = typeof data === "string" && JSON.parse(data).header.msg_type;
    if (type && type.endsWith("_reply")) replies.push(type);
    if (type === "comm_info_reply") { socket.close(); resolve(replies); }
  };
})"""

# A widget's message with no content makes the kernel raise. Returns all that the page is sent.
FAIL = """([url, comm_id]) => new Promise((resolve) => {
  const [socket, heard] = [new WebSocket(url), []];
  socket.onopen = () => socket.send(JSON.stringify({
    header: {msg_id: "empty", msg_type: "comm_msg", session: "test", username: "", version: "5.3"},
    parent_header: {}, metadata: {}, channel: "shell", content: {comm_id, data: {}},
  }));
  socket.onmessage = ({data}) => {
    const message = typeof data === "string" && JSON.parse(data);
    if (message.parent_header?.msg_id !== "empty") return;
    heard.push(data);
    if (message.content.execution_state === "idle") { socket.close(); resolve(heard.join()); }
  };
})"""


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hall")
    (folder / "secret.png").write_text(SECRET)
    (folder / "config").mkdir()
    (folder / "config" / "voila.py").write_text("open('config-ran', 'w').close()")
    arguments = "app", "--class-size", "2", "--base-url", "maths/rare", "--no-preheat"
    environment = {**os.environ, "JUPYTER_CONFIG_DIR": str(folder / "config")}
    with serving(*arguments, cwd=folder, env=environment) as (url, server):
        yield f"{url}/maths/rare", server, folder


def fetch(url, path):
    """The path goes out as it is written, dots and all."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", urlsplit(url).path + path)
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace")


def check_that_no_file_is_served(url, folder):
    assert fetch(url, "/voila/static/voila.js")[0] == 200
    secret = (folder / "secret.png").as_posix()
    routes = "", "voila/files/", "voila/static/", "voila/labextensions/", "voila/api/themes/"
    routes += "voila/templates/lab/static/", "api/contents/", "files/", "static/", "voila/render/"
    names = "secret.png", "app.ipynb", secret, "../" * 20 + secret, "..%2f" * 20 + secret
    for path in [f"/{route}{name}" for route in routes for name in names] + ["/api/kernels"]:
        status, text = fetch(url, path)
        assert status in (403, 404), path
        assert SECRET not in text
    assert not (folder / "config-ran").exists()


def test_a_class(browser, hall):
    url, server, folder = hall
    first, second = Visitor(browser, url), Visitor(browser, url)
    with first.page.expect_response(lambda response: "template=" in response.url) as source:
        first.open("n=5000000&template=classic&theme=dark")
    assert "the limit is 250,000" in first.notice
    assert "Exact 3.8312e-7" in first.type("n", 60).answer
    kernel = kernel_of(first.page, server)
    assert kernel.environ()["OPENBLAS_NUM_THREADS"] == kernel.environ()["RARESIM_THREADS"] == "1"

    check_that_no_file_is_served(url, folder)
    channels = f"ws{url[4:]}/api/kernels/{kernel_id(first.page)}/channels?session_id=test"
    code = f"open({os.fspath(folder / 'code-ran')!r}, 'w').close()"
    replies = first.page.evaluate(SEND, [channels, code])
    assert set(replies) - {"kernel_info_reply"} == {"comm_info_reply"}
    assert not (folder / "code-ran").exists()
    widget = re.search(r'"model_id": "(\w+)"', source.value.text())[1]
    heard = first.page.evaluate(FAIL, [channels, widget])
    assert '"msg_type": "error"' in heard and "ipywidgets" not in heard

    second.open("n=20")
    kernel.kill()
    expect(first.page.get_by_text("This session has ended")).to_be_visible(timeout=PATIENCE)
    assert "Exact 3.0756e-98" in second.slide("n", "End").answer
    assert not second.page.get_by_text("This session has ended").is_visible()
    assert not second.problems

    kernel = kernel_of(second.page, server)
    second.page.goto("about:blank")
    kernel.wait(30)
    first.page.close()
    second.page.close()
