"""Where a network's nodes and links go in a drawing. A typical link is 1 long, and y points up."""

from portfolio.report.html.layout.arrange import Layout, lay_out

__all__ = ["Layout", "lay_out"]
