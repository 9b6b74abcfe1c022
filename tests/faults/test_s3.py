"""Against moto's S3 server, as a process of its own on loopback."""

import json
import signal
import time
from collections import Counter
from hashlib import md5

import boto3
import numpy as np
import pytest
import xarray

from pipeline.cube.chunks import encode
from pipeline.cube.view import open_view

# It stops listening, or listens again, on each line of input. Its objects outlive that.
# Like S3 now and then, it answers one write with an internal error.
# It denies deletes in the bucket `kept`, and writes in `shut`.
SERVER = """
import logging, sys
from moto.server import ThreadedMotoServer
logging.disable()
port, hiccups = 0, ["500 Internal Server Error"]
def fallible(app):
    def answer(request, start):
        if hiccups and request["REQUEST_METHOD"] == "PUT" and "premium/0." in request["PATH_INFO"]:
            start(hiccups.pop(), [("Connection", "close")])
            return [b""]
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        if path == "/kept" and request["QUERY_STRING"].startswith("delete"):
            request["wsgi.input"].read(int(request["CONTENT_LENGTH"]))
            start("200 OK", [])
            return [b"<DeleteResult><Error><Code>AccessDenied</Code></Error></DeleteResult>"]
        if (method, path[:6]) in [("DELETE", "/kept/"), ("PUT", "/shut/"), ("POST", "/shut/")]:
            start("403 Forbidden", [("Connection", "close")])
            return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]
        return app(request, start)
    return answer
while True:
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    server._server.app = fallible(server._server.app)
    port = server.get_host_and_port()[1]
    print(port, flush=True)
    input()
    server.stop()
    server._server.server_close()
    print("stopped", flush=True)
    input()
"""
KEY, SECRET = "AKIAMADEUPFORTESTING", "made-up-secret-0123456789"
PENDING = f'"{md5(encode(np.zeros(26, "i1"))).hexdigest()}"'  # the tag of a pending tile's status
URL = "output.path=s3://cubes/runs/a.zarr"
SHORT = ("cluster=serial", URL, "simulation.paths=30000..30005/1")  # half of the tiles


class Server:
    def __init__(self, stage, monkeypatch):
        self.process = stage.python("-c", SERVER)
        environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{int(self.process.stdout.readline())}",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_PROXY": "127.0.0.1",
        }
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        self.s3 = boto3.Session().client("s3")
        self.s3.create_bucket(Bucket="cubes")

    def toggle(self):
        print(file=self.process.stdin, flush=True)
        self.process.stdout.readline()

    def wait_for_tiles(self, count, client):
        """Asking without a pause would keep the server from the client."""
        deadline = time.monotonic() + 120
        while self.tiles() < count:
            assert time.monotonic() < deadline, "waited in vain"
            assert client.poll() is None, client.communicate()
            time.sleep(0.1)

    def tiles(self):
        listed = self.s3.list_objects_v2(Bucket="cubes", Prefix="runs/a.zarr/status/0.")
        tags = Counter(entry["ETag"] for entry in listed.get("Contents", ()))
        return tags.total() - tags[PENDING]

    def download(self, folder):
        """Every object as a file, and all their bytes."""
        contents = b""
        for entry in self.s3.list_objects_v2(Bucket="cubes")["Contents"]:
            path = folder / entry["Key"]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.s3.get_object(Bucket="cubes", Key=entry["Key"])["Body"].read())
            contents += path.read_bytes()
        return contents


@pytest.fixture
def server(stage, monkeypatch):
    server = Server(stage, monkeypatch)
    yield server
    server.s3.close()


def is_whole(stage):
    cube = xarray.open_zarr("runs/a.zarr").load()
    xarray.testing.assert_equal(cube, stage.undisturbed.isel(simulation_paths=slice(6)))
    assert cube.complete and not open_view("runs/a.zarr").cautions


def test_the_server_stops_midway_and_the_job_resumes(stage, server, folder):
    client = stage.client(*SHORT, "output.overwrite=true")
    server.wait_for_tiles(2, client)
    server.toggle()
    printed = stage.ends(client, 1)
    assert "s3://cubes/runs/a.zarr failed" in printed
    assert "overwrite" not in printed  # in the command that resumes
    server.toggle()
    stored = server.tiles()
    printed += stage.ends(stage.client(*SHORT), 0)
    assert f"Resuming: {26 * stored} of 156 cells" in printed
    everything = server.download(folder) + printed.encode()
    assert KEY.encode() not in everything and SECRET.encode() not in everything
    is_whole(stage)


def test_twins_may_share_a_path_and_another_job_may_not(stage, server, folder):
    first = stage.client(*SHORT)
    server.wait_for_tiles(1, first)
    twin, other = stage.client(*SHORT), stage.client(URL, "rates.theta=2%")
    assert "another job" in stage.ends(other, 2)
    stage.ends(first, 0), stage.ends(twin, 0)
    server.download(folder)
    is_whole(stage)


def test_a_run_whose_cube_was_replaced_stops(stage, server):
    first = stage.client(*SHORT)
    server.wait_for_tiles(1, first)
    first.send_signal(signal.SIGSTOP)
    words = ("simulation.paths=1000", "cluster=serial", URL, "output.overwrite=true")
    stage.ends(stage.python("-m", "pipeline", *words), 0)
    first.send_signal(signal.SIGCONT)
    assert "was replaced during the run" in stage.ends(first, 1)
    attrs = json.load(server.s3.get_object(Bucket="cubes", Key="runs/a.zarr/.zattrs")["Body"])
    assert attrs["complete"] and json.loads(attrs["config"])["simulation.paths"] == 1000


def test_a_missing_bucket_and_a_login_in_the_url_are_refused(stage, server):
    assert "there is no bucket nowhere" in stage.ends(stage.client("output.path=s3://nowhere/a"), 2)
    printed = stage.ends(stage.client(f"output.path=s3://{KEY}:{SECRET}@cubes/a.zarr"), 2)
    assert "environment" in printed and SECRET not in printed


# Jobs one after another in one process, each answered by a value of its cube, or by its error.
JOBS = """
import sys, warnings, pipeline
warnings.simplefilter("ignore")
warnings.filterwarnings("error", "The cube is damaged")
for words in sys.argv[1:]:
    try:
        cube = pipeline.run(["study=calibration", "cluster=serial", *words.split()])
        print(cube.history_end.item())
    except ValueError as error:
        print(error)
"""


def test_an_overwrite_deletes_its_own_files_alone_or_is_refused_before_it_begins(stage, server):
    for bucket in ("kept", "shut"):
        server.s3.create_bucket(Bucket=bucket)
    others = ["a1.zarr/status/0", "a1.zarr/.zattrs", "a1.html", "a[1].zarr2/status/0"]
    for key in others:
        server.s3.put_object(Bucket="cubes", Key=key, Body=b"mine")
    kept = "output.path=s3://kept/a.zarr output.report=false"
    jobs = {
        "output.path=s3://cubes/a[1].zarr history.end=2020": "2020",
        "output.path=s3://cubes/a[1].zarr history.end=2021 output.overwrite=true": "2021",
        f"{kept} history.end=2020": "2020",
        f"{kept} history.end=2021 output.overwrite=true": "cannot (Access Denied). It is left",
        f"{kept} history.end=2020 rates=hybrid": "2020",
        "output.path=s3://shut/a.zarr dry_run=true": "cannot be written (Access Denied)",
        "output.path=s3://cubes/dry.zarr history.end=2022 dry_run=true": "2022",
    }
    answers = stage.ends(stage.python("-c", JOBS, *jobs), 0)
    for expected, answer in zip(jobs.values(), answers.splitlines(), strict=True):
        assert expected in answer
    for key in others:
        assert server.s3.get_object(Bucket="cubes", Key=key)["Body"].read() == b"mine"
    assert not server.s3.list_objects_v2(Bucket="cubes", Prefix="dry")["KeyCount"]
    assert "Uploads" not in server.s3.list_multipart_uploads(Bucket="cubes")
