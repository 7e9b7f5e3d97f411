"""Background jobs, through their route on a real server."""

import shutil
import time

import psutil
import pytest
import requests

from server import job_stores, jobs
from tests.harness import gunicorn
from tests.support import Session


def request(session):
    return session.kept | {"wanted": session.reply["jobs"]}


SHORT = request(Session().act("tab", value="data").act("example", value="school").act("fit"))
# Too deep for floats, so the draws are solved one by one, for minutes.
LONG = request(
    Session()
    .act("model", value="seiqr")
    .act("long-run")
    .act("tab", value="sensitivity")
    .act("type", "draws", "5000")
    .act("usual-ranges")
)


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return found


class Server:
    def __init__(self, url, process, temporary):
        self.url, self.process, self.temporary = url, psutil.Process(process.pid), temporary

    def job(self, method, ticket, body=None):
        return requests.request(
            method, f"{self.url}_lane/job/{ticket}", json=body, timeout=30
        ).json()

    def reply(self, ticket):
        return eventually(lambda: "progress" not in (found := self.job("GET", ticket)) and found)

    def jobs(self):
        return [job for worker in self.process.children() for job in worker.children()]

    def health(self):
        return requests.get(f"{self.url}health", timeout=30).status_code


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    temporary = tmp_path_factory.mktemp("temporary")
    env = {"QUARANTINE_LAB_JOBS": "1", "QUARANTINE_LAB_QUEUE": "0", "TMPDIR": str(temporary)}
    with gunicorn(env=env) as (url, process):
        yield Server(url, process, temporary)


def test_a_full_queue_says_so_and_frees_up(server):
    assert "progress" in server.job("PUT", "first", LONG)
    assert "progress" in server.job("PUT", "first", LONG)
    assert server.job("PUT", "second", SHORT) == {"error": jobs.FULL}
    server.job("DELETE", "first")
    server.job("PUT", "second", SHORT)
    assert "fit" in server.reply("second")["drawn"]
    assert eventually(lambda: not server.jobs())


def test_a_job_that_nobody_asks_about_ends(server):
    server.job("PUT", "left", LONG)
    assert server.jobs()
    assert eventually(lambda: not server.jobs())
    assert server.job("GET", "left") == {"error": jobs.STOPPED}


def test_a_killed_job_is_reported(server):
    server.job("PUT", "killed", LONG)
    for job in server.jobs():
        job.kill()
    assert server.reply("killed") == {"error": jobs.STOPPED}


def test_jobs_outlive_a_cleaning_of_the_temporary_folder(server):
    (folder,) = server.temporary.glob("quarantine-lab-*")
    shutil.rmtree(folder)
    folder.touch()
    assert server.health() == 503
    assert "cannot run long jobs" in server.job("PUT", "blocked", SHORT)["error"]
    folder.unlink()
    server.job("PUT", "cleaned", SHORT)
    assert ("fit" in server.reply("cleaned")["drawn"], server.health()) == (True, 200)


@pytest.mark.parametrize(("ticket", "body"), [("a.b", SHORT), ("fine", []), ("fine", None)])
def test_a_bad_job_is_refused(server, ticket, body):
    assert list(server.job("PUT", ticket, body)) == ["error"]


def test_stored_values_expire():
    store = job_stores.FolderStore()
    store.put("lease-old", b"x", -100)
    store.put("lease-new", b"y", 100)
    assert [store.get("lease-old"), store.renew("lease-old", 9), store.count("lease-")] == [
        None,
        False,
        1,
    ]
    assert [path.name for path in store.folder.iterdir()] == ["lease-new.value"]
