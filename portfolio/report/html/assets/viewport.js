// The window on a drawing: it fits the drawing in, and zooms and pans by pointer and by keyboard.
"use strict";

const VIEW = { margin: 42, longestLink: 170, zoomStep: 1.5, mostZoom: 200, panStep: 60 };

class Viewport {
  /** `onChange` is called whenever `project` starts to give other points. */
  constructor(svg, points, onChange) {
    this.svg = svg;
    this.bounds = boundsOf(points);
    this.zoom = d3
      .zoom()
      .scaleExtent([1, VIEW.mostZoom])
      .clickDistance(4)
      .extent(() => [
        [0, 0],
        [this.frame.right, this.frame.bottom],
      ])
      // The wheel alone scrolls the page.
      .filter((event) => (event.type === "wheel" ? event.ctrlKey || event.metaKey : !event.button))
      .wheelDelta((event) => -Math.max(-0.4, Math.min(0.4, event.deltaY / 50)))
      .on("zoom", onChange);
    svg.call(this.zoom).on("keydown", (event) => this.#press(event));
    this.controls = element(
      "div",
      { class: "zoom" },
      element("button", { "aria-label": "Zoom in", onclick: () => this.#scaleBy(VIEW.zoomStep) }, "+"),
      element("button", { "aria-label": "Zoom out", onclick: () => this.#scaleBy(1 / VIEW.zoomStep) }, "−"),
      element("button", { onclick: () => this.reset() }, "Fit"),
    );
    this.#measure();
    new ResizeObserver(() => this.#measure() && this.reset()).observe(svg.node().parentNode);
  }

  /** From the layout's units to pixels. */
  get transform() {
    const { k, x, y } = d3.zoomTransform(this.svg.node());
    return new d3.ZoomTransform(k * this.fit.k, x + k * this.fit.x, y + k * this.fit.y);
  }

  shows([x, y]) {
    return x >= 0 && y >= 0 && x <= this.frame.right && y <= this.frame.bottom;
  }

  /** Zoom out if any of these points is out of sight. */
  reveal(points) {
    const { transform } = this;
    if (!points.every((point) => this.shows(transform.apply(point)))) this.reset();
  }

  reset() {
    this.svg.call(this.zoom.transform, d3.zoomIdentity);
  }

  /** Fit the drawing to the frame, and say whether the frame has changed. */
  #measure() {
    const { width, height } = this.svg.node().getBoundingClientRect();
    if (width === this.frame?.right && height === this.frame?.bottom) return false;
    const { left, right, top, bottom } = this.bounds;
    const room = (length, span) => Math.max(1, length - 2 * VIEW.margin) / span;
    const scale = Math.min(VIEW.longestLink, room(width, right - left), room(height, bottom - top));
    this.frame = { right: width, bottom: height };
    this.fit = d3.zoomIdentity
      .translate(width / 2, height / 2)
      .scale(scale)
      .translate(-(left + right) / 2, -(top + bottom) / 2);
    return true;
  }

  #scaleBy(factor) {
    this.svg.call(this.zoom.scaleBy, factor);
  }

  #press(event) {
    const step = VIEW.panStep / d3.zoomTransform(this.svg.node()).k;
    const pan = (x, y) => () => this.svg.call(this.zoom.translateBy, x * step, y * step);
    const action = {
      ArrowLeft: pan(1, 0),
      ArrowRight: pan(-1, 0),
      ArrowUp: pan(0, 1),
      ArrowDown: pan(0, -1),
      "+": () => this.#scaleBy(VIEW.zoomStep),
      "=": () => this.#scaleBy(VIEW.zoomStep),
      "-": () => this.#scaleBy(1 / VIEW.zoomStep),
      0: () => this.reset(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
