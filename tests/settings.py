import atexit
import os
import shutil
import tempfile

# Without this, scikit-learn skips one of its estimator checks.
os.environ["SCIPY_ARRAY_API"] = "1"
# Never the developer's own data folder.
os.environ["BCIWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="bciweb-tests-")
atexit.register(shutil.rmtree, os.environ["BCIWEB_DATA_DIR"], ignore_errors=True)
# Nor the developer's own database.
for _name in ("DATABASE_URL", "REDIS_URL"):
    os.environ.pop(_name, None)
if os.environ.get("BCIWEB_TEST_SETUP") == "multisite":
    from tests.services import Postgres, Redis

    # Each xdist process comes here, and gets its own.
    for _name, _service in (("DATABASE_URL", Postgres()), ("REDIS_URL", Redis())):
        atexit.register(_service.close)
        _service.start()
        os.environ[_name] = _service.url

from bciweb.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or each test client would first list every static file
# A child process would not see the test's database.
JOBS_IN_CHILD_PROCESS = False
