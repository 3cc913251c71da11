import itertools
import json
import shutil
import subprocess

import hypothesis
import pytest

import quakeward
from helpers import QUAKEWARD, write
from servers import Cluster, Postgres, Redis, Web

# Shrinking a failure that needs a database would take minutes.
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, phases=["explicit", "generate"]
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QUAKEWARD_DB", raising=False)
    monkeypatch.delenv("QUAKEWARD_BROKER", raising=False)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "quakeward.db"
    quakeward.connect(f"sqlite:///{path}", broker="").close()
    return path


@pytest.fixture
def db(empty_database):
    """The default SQLite database of the test's folder, which `cli` sees too."""
    shutil.copy(empty_database, "quakeward.db")
    with quakeward.connect() as connection:
        yield connection


@pytest.fixture
def load(db):
    """Load text, bytes or rows as a dataset."""
    numbers = itertools.count(1)

    def load_content(content, kind="inventory", name="city", **options):
        return db.load(kind, write(f"file{next(numbers)}.csv", content), name, **options)

    return load_content


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", "postgis"])
def url(request, tmp_path):
    """A new database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/either.db"
    postgres = request.getfixturevalue("postgres")
    return postgres.new_database(template=postgres.spatial)


@pytest.fixture
def either(url):
    with quakeward.connect(url) as connection:
        yield connection


@pytest.fixture
def cluster(postgres):
    started = Cluster(postgres.new_database(template=postgres.spatial), Redis())
    yield started
    started.stop()


@pytest.fixture
def web(db):
    """`quakeward serve` on the test's database, with a client for its API."""
    server = Web("--max-upload-mb", "2")
    yield server
    server.stop()


@pytest.fixture
def cli():
    """Run the real command. With `--format json`, the parsed output is in `.json`."""

    def run(*arguments, status=0, env=None):
        command = [*QUAKEWARD, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", env=env, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        done.json = json.loads(done.stdout) if "json" in arguments and done.stdout else None
        return done

    return run
