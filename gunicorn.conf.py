"""gunicorn reads this by itself when started from the project's folder."""

workers = 2
preload_app = True
control_socket_disable = True
