"""The Dash page: a folder for each tab, and a module for each panel."""

import io
import os
from contextlib import redirect_stdout

# Mantine components 3 need React 19, and Dash reads this once, when it is imported.
REACT_VERSION = os.environ["REACT_VERSION"] = "19.2.4"
# It then prints a notice that would only worry whoever starts the server.
with redirect_stdout(io.StringIO()):
    import dash  # noqa: F401
