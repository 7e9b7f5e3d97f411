"""What surrounds the tabs: the header, the rail, the strip, the dialogs and the lessons."""
