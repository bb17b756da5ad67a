"""When the process began. This module is imported before the libraries, which take a while."""

import time

# So far the process has only been starting Python, so its processor time is its age.
BEGAN = time.monotonic() - time.thread_time()
