"""The replicas profile as processes: nginx, two replicas under a sub-path, Redis and Celery."""

import os
import re
import shutil
import sys
from contextlib import ExitStack

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import parameter
from tests.harness import ROOT, free_port, gunicorn, process

SIGMA = parameter("sigma")
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")


def kill(server):
    master = psutil.Process(server.pid)
    for member in (master, *master.children(recursive=True)):
        member.kill()


@pytest.mark.skipif(
    not (NGINX and shutil.which("redis-server")) and not os.environ.get("CI"),
    reason="needs nginx and redis-server",
)
def test_the_page_outlives_a_replica_and_then_the_whole_server(visit, tmp_path):
    redis, proxy, *ports = (free_port() for _ in range(4))
    env = {
        "QUARANTINE_LAB_PREFIX": "/lab",
        "QUARANTINE_LAB_WORKERS": "1",
        "QUARANTINE_LAB_JOBS": "1",
        "QUARANTINE_LAB_QUEUE": "0",
        "QUARANTINE_LAB_BROKER": f"redis://127.0.0.1:{redis}/0",
    }
    config = (ROOT / "deploy/nginx.conf").read_text().replace("/tmp/", f"{tmp_path}/")
    config = config.replace(
        "server replica:8050;",
        "".join(f"server 127.0.0.1:{port} fail_timeout=1s;" for port in ports),
    )
    (tmp_path / "nginx.conf").write_text(config.replace("listen 8080", f"listen 127.0.0.1:{proxy}"))
    with ExitStack() as stack:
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
            stack.enter_context(gunicorn(port=port, env=env, path="/lab/"))[1] for port in ports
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
        stack.enter_context(gunicorn(port=ports[0], env=env, path="/lab/"))
        expect(lab.page.locator("#r0")).to_have_text("3.02", timeout=20_000)
        expect(lab.page.locator("#notice")).to_be_hidden()
