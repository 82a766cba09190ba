"""Rays for the tests, which stay on loopback as raymoo's own do."""

import os
import secrets
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

# Ray reads these when it is imported.
QUIET_RAY = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": secrets.token_hex(32),
    "RAY_worker_niceness": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
}
SMALL = {"object_store_memory": 100 * 2**20, "include_dashboard": False}


@contextmanager
def private_home():
    """With this file in HOME, Ray does not ask the clouds' metadata services where it is."""
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        yield home


@contextmanager
def private_ray(**options):
    import ray

    with private_home() as home:
        with mock.patch.dict(os.environ, HOME=home):
            ray.init("local", _temp_dir=home, log_to_driver=False, **SMALL, **options)
        try:
            yield
        finally:
            ray.shutdown()
