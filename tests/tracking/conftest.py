import shutil

import pytest

from raymoo.tracking.store import Store


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    file = tmp_path_factory.mktemp("empty") / "mlflow.db"
    Store(f"sqlite:///{file}", file.parent, lambda: None)
    return file


@pytest.fixture
def uri(empty_database, tmp_path):
    """A store of the test's own. Copying one is far quicker than making one."""
    return f"sqlite:///{shutil.copy(empty_database, tmp_path)}"
