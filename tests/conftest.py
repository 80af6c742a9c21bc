import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from haploom.core.errors import log

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Public data sets and workloads that are kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared is absent")
    return folder


@pytest.fixture(autouse=True)
def fresh_log():
    """`haploom.cli.main` takes over the logger, which would hide later tests' notes."""
    log.handlers, log.propagate = [], True


@pytest.fixture(scope="session", autouse=True)
def no_forks_under_the_sanitizers():
    """AddressSanitizer does not release its allocator's locks in a forked child, which can hang."""
    with pytest.MonkeyPatch.context() as patch:
        if "libasan" in os.environ.get("LD_PRELOAD", ""):
            patch.setattr(
                "haploom.core.parallel._in_workers", lambda task, items, _: map(task, items)
            )
        yield
