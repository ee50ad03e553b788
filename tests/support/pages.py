"""Read and click an HTML report as a person would."""

from itertools import pairwise

from portfolio import Link, Node, Request, Topology

# Names that would be markup, script, a colour, a number or an object's own property, were they not text.
MARKUP = '</script><img src="x.png" onerror="alert(1)"><!--'
AWKWARD_NAMES = (MARKUP, "__proto__", "red", "a&b=c#d%20e+f", "基站 📡", "007")


def awkward_topology():
    """A line of nodes. Nodes, links and requests all have the awkward names, and the last is rejected."""
    names = AWKWARD_NAMES
    nodes = tuple(Node(name, "re" if position else "rec") for position, name in enumerate(names))
    links = tuple(Link(name, name, after, 16, risks=(MARKUP,)) for name, after in pairwise(names))
    requests = tuple(Request(name, MARKUP, names[-1], 3) for name in names)
    return Topology(nodes, links, requests, name=MARKUP)


def cells(locator):
    """The texts of the rows of a table's body."""
    return locator.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def click_link(page, position):
    """Click the middle of a link in the drawing."""
    page.locator(".frame").scroll_into_view_if_needed()
    middle = """path => {
        const {x, y} = path.getPointAtLength(path.getTotalLength() / 2).matrixTransform(path.getScreenCTM());
        return [x, y];
    }"""
    page.mouse.click(*page.locator(".links path").nth(position).evaluate(middle))


def link_colours(page):
    return page.locator(".links path").evaluate_all("paths => paths.map(path => path.getAttribute('stroke'))")


def band_colour(page, label):
    """The colour that the legend gives to a band of load."""
    return page.locator(".legends button", has_text=label).locator("path").get_attribute("stroke")
