"""The Dash page: one module for each panel, with its layout, its actions and its drawing."""

import os

# Mantine components 3 need React 19, and Dash reads this once, when it is imported.
os.environ["REACT_VERSION"] = "19.2.4"
