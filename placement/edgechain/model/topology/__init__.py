"""An EdgeNetwork as a graph with arrays by site and by link."""
