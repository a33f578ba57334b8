"""One self-contained web page that shows a pair, and how it was coded."""
