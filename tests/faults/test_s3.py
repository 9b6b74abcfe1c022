"""The command against moto's S3 server, on loopback."""

import json
from threading import Event, Thread

import boto3
import pytest
import xarray
from moto.s3.models import s3_backends
from moto.server import create_backend_app
from werkzeug.serving import WSGIRequestHandler, make_server

import reficube
from pipeline.cube.view import open_view

KEY, SECRET = "AKIAMADEUPFORTESTING", "made-up-secret-0123456789"
URL = "output.path=s3://cubes/runs/a.zarr"
# Each file costs a request, so this is a study with few arrays. It has four tiles of one cell.
JOB = ("study=threshold", "simulation.paths=2000..2003/1", "cluster=serial")
THIRD_TILE = "/cubes/runs/a.zarr/threshold/2"


class Server:
    """A run that comes to its third tile waits there until the test lets it go on.

    Like S3 now and then, it answers one write with an internal error. It denies deletes in the
    bucket `kept`, and writes in `shut`. Its objects outlive a stop.
    """

    def __init__(self):
        self.moto, self.port = create_backend_app("s3"), 0
        self.hiccups, self.waiting, self.go_on = ["500 Internal Server Error"], [], Event()

    def start(self):
        self.listener = make_server("127.0.0.1", self.port, self.answer, threaded=True)
        self.port = self.listener.port
        Thread(target=self.listener.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self.listener.shutdown()
        self.listener.server_close()
        self.go_on.set()

    def answer(self, request, start):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        if method == "PUT" and path.endswith("threshold/0") and self.hiccups:
            start(self.hiccups.pop(), [("Connection", "close")])
            return [b""]
        if (method, path) == ("PUT", THIRD_TILE):
            self.waiting.append(request)
            self.go_on.wait()
        if path == "/kept" and request["QUERY_STRING"].startswith("delete"):
            request["wsgi.input"].read(int(request["CONTENT_LENGTH"]))
            start("200 OK", [])
            return [b"<DeleteResult><Error><Code>AccessDenied</Code></Error></DeleteResult>"]
        if (method, path[:6]) in [("DELETE", "/kept/"), ("PUT", "/shut/"), ("POST", "/shut/")]:
            start("403 Forbidden", [("Connection", "close")])
            return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]
        return self.moto(request, start)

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
def server(monkeypatch):
    monkeypatch.setattr(WSGIRequestHandler, "log_request", lambda *_: None)
    server = Server()
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    server.s3 = boto3.Session().client("s3")
    server.s3.create_bucket(Bucket="cubes")
    yield server
    server.s3.close()
    server.stop()
    s3_backends.reset()


@pytest.fixture
def halfway(stage, server):
    """Starts the job, and returns its process once that waits at the third tile."""

    def start(*words):
        before, process = len(server.waiting), stage.python("-m", "pipeline", *JOB, URL, *words)
        stage.wait(lambda: len(server.waiting) > before or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        return process

    return start


def is_whole(run):
    cube = xarray.open_zarr("runs/a.zarr").load()
    xarray.testing.assert_equal(cube, run(*JOB))
    assert cube.complete and not open_view("runs/a.zarr").cautions


def test_the_server_stops_midway_and_the_job_resumes(stage, server, halfway, folder, run):
    client = halfway("output.overwrite=true")
    server.stop()
    printed = stage.ends(client, 1)
    assert "s3://cubes/runs/a.zarr failed" in printed
    assert "overwrite" not in printed  # in the command that resumes
    server.start()
    printed += stage.ends(stage.python("-m", "pipeline", *JOB, URL), 0)
    assert "Resuming: 2 of 4 cells" in printed and not server.hiccups
    everything = server.download(folder) + printed.encode()
    assert KEY.encode() not in everything and SECRET.encode() not in everything
    is_whole(run)


def test_twins_may_share_a_path_and_another_job_may_not(stage, server, halfway, folder, run):
    first, twin = halfway("output.report=false"), halfway()
    other = stage.python("-m", "pipeline", *JOB, URL, "rates.r0=2%")
    assert "another job" in stage.ends(other, 2)
    server.go_on.set()
    stage.ends(first, 0), stage.ends(twin, 0)
    server.download(folder)
    is_whole(run)


def test_a_run_whose_cube_was_replaced_stops(stage, server, halfway):
    first = halfway()
    words = ("study=threshold", "simulation.paths=1000", "cluster=serial", "output.overwrite=true")
    stage.ends(stage.python("-m", "pipeline", *words, URL), 0)
    server.go_on.set()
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
        f"{kept} history.end=[2020,2021] output.extend=true": "cannot (Access Denied). It is left",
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


def test_an_extension_leaves_no_draft(stage, server, folder, run):
    place, more = "output.path=s3://cubes/a.zarr output.report=false", "history.start=[1990,2000]"
    jobs = f"{place} history.start=2000", f"{place} {more} output.extend=true"
    stage.ends(stage.python("-c", JOBS, *jobs), 0)
    server.download(folder)
    assert not (folder / "a.zarr/status/extended").exists()
    xarray.testing.assert_equal(reficube.open("a.zarr"), run("study=calibration", more))
