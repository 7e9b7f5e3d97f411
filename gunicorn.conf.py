"""gunicorn reads this by itself when started from the project's folder."""

workers = 2
# Threads, so that one slow model cannot hold a whole worker.
threads = 4
preload_app = True
control_socket_disable = True
