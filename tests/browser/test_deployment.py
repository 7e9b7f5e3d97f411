"""The replicas profile as processes: nginx, two replicas under a sub-path, Redis and Celery."""

import os
import re
import shutil
import socket
import socketserver
import struct
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import parameter
from tests.harness import ROOT, free_port, gunicorn, process

SIGMA = parameter("sigma")
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")


@contextmanager
def name_server(port, hosts):
    """Stands in for Docker's, and answers any name with the addresses then in `hosts`."""

    class Answer(socketserver.BaseRequestHandler):
        def handle(self):
            query, connection = self.request
            head = query[:2] + struct.pack(">5H", 0x8180, 1, len(hosts), 0, 0)
            records = (
                struct.pack(">3HIH", 0xC00C, 1, 1, 600, 4) + socket.inet_aton(h) for h in hosts
            )
            connection.sendto(head + query[12:] + b"".join(records), self.client_address)

    with socketserver.UDPServer(("127.0.0.1", port), Answer) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield
        server.shutdown()


def kill(server):
    master = psutil.Process(server.pid)
    for member in (master, *master.children(recursive=True)):
        member.kill()


@pytest.mark.skipif(
    not (NGINX and shutil.which("redis-server")) and not os.environ.get("CI"),
    reason="needs nginx and redis-server",
)
def test_the_page_outlives_a_replica_and_then_the_whole_server(visit, tmp_path):
    redis, proxy, port, names = (free_port() for _ in range(4))
    env = {
        "QUARANTINE_LAB_PREFIX": "/lab",
        "QUARANTINE_LAB_WORKERS": "1",
        "QUARANTINE_LAB_JOBS": "1",
        "QUARANTINE_LAB_QUEUE": "0",
        "QUARANTINE_LAB_BROKER": f"redis://127.0.0.1:{redis}/0",
    }
    config = (ROOT / "deploy/nginx.conf").read_text().replace("/tmp/", f"{tmp_path}/")
    config = config.replace("127.0.0.11", f"127.0.0.1:{names}").replace(":8050", f":{port}")
    hosts = ["127.0.0.2", "127.0.0.3"]
    (tmp_path / "nginx.conf").write_text(config.replace("listen 8080", f"listen 127.0.0.1:{proxy}"))
    with ExitStack() as stack:
        stack.enter_context(name_server(names, hosts))
        stack.enter_context(
            process(
                [
                    "redis-server",
                    "--bind",
                    "127.0.0.1",
                    "--port",
                    str(redis),
                    "--save",
                    "",
                    "--loglevel",
                    "warning",
                ],
                cwd=tmp_path,
            )
        )
        replicas = [
            stack.enter_context(gunicorn(port=port, env=env, path="/lab/", host=host))[1]
            for host in hosts
        ]
        url = f"http://127.0.0.1:{proxy}/lab/"
        stack.enter_context(
            process(
                [
                    NGINX,
                    "-c",
                    tmp_path / "nginx.conf",
                    "-e",
                    "stderr",
                    "-g",
                    "daemon off; master_process off;",
                ],
                url,
            )
        )
        lab = visit(url)

        # With no worker yet, someone else's job fills the queue.
        job, other = lab.page.locator('[data-job="measure-map"]'), f"{url}_lane/job/other"
        lab.page.request.put(other, data={"state": None})
        lab.tab("Compare")
        expect(job).to_contain_text("queue of long jobs is full")
        lab.page.request.delete(other)
        # Each change cancels the job before it, which then takes no place.
        for step in range(12):
            lab.type(SIGMA, f"0.6{step}")
            expect(job).to_contain_text("Working")
        stack.enter_context(
            process([sys.executable, "-m", "celery", "-q", "-A", "app:celery", "worker"], env=env)
        )
        lab.finish_jobs()
        assert lab.plot("measure-map", "plot.data[0].type") == "heatmap"

        lab.tab("Explore")
        lab.page.mouse.move(*lab.track(SIGMA, 0.15))
        lab.page.mouse.down()
        lab.page.mouse.move(*lab.track(SIGMA, 0.3), steps=8)
        kill(replicas[0])
        lab.page.mouse.move(*lab.track(SIGMA, 0.5), steps=8)
        lab.page.mouse.up()
        lab.settle()
        assert float(lab.text("#r0")) < 1
        assert re.match(rf"{url}[^/]*#v1\.", lab.link())
        lab.press("Export")
        assert len(lab.download("Time series as CSV").read_text().splitlines()) == 367
        lab.page.keyboard.press("Escape")

        kill(replicas[1])
        lab.box(SIGMA).fill("0.5")
        lab.box(SIGMA).press("Enter")
        expect(lab.page.locator("#notice")).to_contain_text("not answering")
        # A recreated container has a new address.
        hosts[:] = ["127.0.0.4"]
        stack.enter_context(gunicorn(port=port, env=env, path="/lab/", host=hosts[0]))
        expect(lab.page.locator("#r0")).to_have_text("3.02", timeout=20_000)
        expect(lab.page.locator("#notice")).to_be_hidden()
        # Nothing that jobs need may live only in Redis, where it could expire.
        subprocess.run(["redis-cli", "-p", str(redis), "flushall"], check=True)
        lab.tab("Stability")
        lab.finish_jobs()
        assert "scattered starts" in lab.text("#approach-note")
