"""The Model tab: the editor, the model's description and the paper check."""
