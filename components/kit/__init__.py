"""What every tab is built from: cards, controls, wording and the style of charts."""
