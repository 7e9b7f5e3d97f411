"""Published models, from their printed equations or from SBML, as ordinary model files."""
