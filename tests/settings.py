import atexit
import os
import shutil
import tempfile

# Without this, scikit-learn skips one of its estimator checks.
os.environ["SCIPY_ARRAY_API"] = "1"
# Never the developer's own data folder.
os.environ["BCIWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="bciweb-tests-")
atexit.register(shutil.rmtree, os.environ["BCIWEB_DATA_DIR"], ignore_errors=True)

from bciweb.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or each test client would first list every static file
# A child process would not see the test's database.
JOBS_IN_CHILD_PROCESS = False
