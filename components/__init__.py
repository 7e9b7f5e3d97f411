"""The Dash page: a folder for each tab, and a module for each panel."""
