"""A real Prometheus on loopback, which scrapes pages that the test writes, or operators."""

import base64
import json
import socket
import struct
import subprocess
import threading
import urllib.parse
import urllib.request
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.clusters import KIND, CommandError, eventually, run, unavailable

_COMMAND = KIND / "prometheus"
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_PROTOBUF = "application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited"
LOGIN = {"username": "edgechain", "password": "s3cret pass"}
_BCRYPT = "$2b$04$abcdefghijklmnopqrstuuoBpIrM0OnplXjsOI8DWYJTHUhJDuUv."  # of that password


@contextmanager
def serving(answer, tls=None):
    """A server for GET and POST. `answer(request)` returns the status, headers and body. Yields its port."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = answer(self)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # clients hang up on purpose
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def _varint(number):
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)


def _message(*fields):
    """Protocol buffers, from pairs of a field's number and its value."""
    encoded = b""
    for number, value in fields:
        if isinstance(value, int):
            encoded += _varint(number << 3) + _varint(value)
        elif isinstance(value, float):
            encoded += _varint(number << 3 | 1) + struct.pack("<d", value)
        else:
            encoded += _varint(number << 3 | 2) + _varint(len(value)) + value
    return encoded


def _family(name, type_, labels, value):
    pairs = [(1, _message((1, label.encode()), (2, text.encode()))) for label, text in labels.items()]
    family = _message((1, name.encode()), (3, type_), (4, _message(*pairs, value)))
    return _varint(len(family)) + family


def counter(name, labels, value):
    """Part of a page in the protobuf format, which is the only one that has native histograms."""
    return _family(name, 0, labels, (3, _message((1, float(value)))))


def histogram(name, labels, count, total, *, native):
    """Like `counter`. A native one has schema 0, and all of its observations in one bucket."""
    fields = [(1, count), (2, float(total)), (3, _message((1, count), (2, 1.0)))]
    if native:
        fields += [(6, 2.0**-128)] + ([(12, _message((1, 0), (2, 1))), (13, 2 * count)] if count else [])
    return _family(name, 4, labels, (7, _message(*fields)))


class Prometheus:
    def __init__(self, url, pages, headers):
        self.url = url
        self.pages = pages
        """By job: a function that returns the text to scrape, or bytes in the protobuf format."""
        self._headers = headers

    def post(self, path, body):
        with _DIRECT.open(urllib.request.Request(self.url + path, body, self._headers), timeout=10) as response:
            return response.read()

    def query(self, promql):
        answer = self.post("/api/v1/query", urllib.parse.urlencode({"query": promql}).encode())
        return json.loads(answer)["data"]["result"]


def _require(*program):
    try:
        run(_COMMAND, *program, "--version")
    except CommandError as error:
        unavailable(f"no Prometheus: {error}")


def promtool(*arguments, stdin=""):
    _require("promtool")
    return run(_COMMAND, "promtool", *arguments, stdin=stdin)


@contextmanager
def prometheus(home, jobs=(), operators=(), *, login=False, native_histograms=False):
    """With `login`, it asks for `LOGIN`. A selector with `store=""` gets a partial answer, as a remote read fails."""

    def page(asked):
        if asked.path == "/remote-read":
            return 503, {}, b"the store is away"
        body = pages[asked.path[1:]]()
        if isinstance(body, bytes):
            return 200, {"Content-Type": _PROTOBUF}, body
        return 200, {"Content-Type": "text/plain"}, body.encode()

    _require()
    pages = dict.fromkeys(jobs, str)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

    with serving(page) as port:
        targets = [{"targets": [f"127.0.0.1:{port}"]}]
        scrapes = [{"job_name": job, "metrics_path": f"/{job}", "static_configs": targets} for job in jobs]
        replicas = [{"targets": [f"127.0.0.1:{operator.metrics_port}" for operator in operators]}]
        scrapes += [{"job_name": "edgechain", "honor_labels": True, "static_configs": replicas}]
        store = {"url": f"http://127.0.0.1:{port}/remote-read", "read_recent": True, "required_matchers": {"store": ""}}
        config = {"global": {"scrape_interval": "1s"}, "scrape_configs": scrapes, "remote_read": [store]}
        (home / "config.json").write_text(json.dumps(config))
        options = [f"--config.file={home}/config.json", f"--storage.tsdb.path={home}/data"]
        options += ["--enable-feature=native-histograms"] if native_histograms else []
        headers = {}
        if login:
            (home / "web.json").write_text(json.dumps({"basic_auth_users": {LOGIN["username"]: _BCRYPT}}))
            options.append(f"--web.config.file={home}/web.json")
            headers["Authorization"] = f"Basic {base64.b64encode(':'.join(LOGIN.values()).encode()).decode()}"
        with (
            (home / "log").open("w") as log,
            subprocess.Popen([_COMMAND, *options, f"--web.listen-address={address}"], stderr=log) as process,
        ):
            started = Prometheus(f"http://{address}", pages, headers)

            def is_scraping():
                try:
                    return len(started.query("up == 1")) == len(jobs) + len(operators)
                except OSError:
                    return False

            try:
                eventually(is_scraping, "Prometheus to scrape", state=(home / "log").read_text)
                yield started
            finally:
                process.kill()
