// Lines on the screen. A point is [x, y], and a path is a list of points.
"use strict";

const linePath = d3.line().curve(d3.curveCatmullRom);

function distance([x1, y1], [x2, y2]) {
  return Math.hypot(x2 - x1, y2 - y1);
}

function distanceToPath([x, y], path) {
  return d3.min(d3.pairs(path), ([[x1, y1], [x2, y2]]) => {
    const along = ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2) || 0;
    const share = Math.max(0, Math.min(1, along));
    return distance([x, y], [x1 + share * (x2 - x1), y1 + share * (y2 - y1)]);
  });
}

function heading([x1, y1], [x2, y2]) {
  return Math.atan2(y2 - y1, x2 - x1);
}

/** The path moved to its own right, so that the two directions of a link lie side by side. */
function keepRight(path, offset) {
  return path.map(([x, y], position) => {
    const angle = heading(path[position - 1] ?? [x, y], path[position + 1] ?? [x, y]);
    return [x - offset * Math.sin(angle), y + offset * Math.cos(angle)];
  });
}

/** An SVG transform to the middle of a path, turned along it. */
function atMiddle(path) {
  const middle = Math.floor((path.length - 1) / 2);
  const [from, to] = [path[middle], path[middle + 1]];
  return `translate(${d3.interpolate(from, to)(0.5)}) rotate(${(heading(from, to) * 180) / Math.PI})`;
}

/** The corners of the box around some points. */
function boundsOf(points) {
  const [[left = 0, right = 0], [top = 0, bottom = 0]] = [0, 1].map((axis) =>
    d3.extent(points, (at) => at[axis]),
  );
  return { left, right, top, bottom };
}

function boxesOverlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function boxAround(x, y, halfWidth, halfHeight) {
  return { x, y, left: x - halfWidth, right: x + halfWidth, top: y - halfHeight, bottom: y + halfHeight };
}

/** Whether a straight segment passes through a box. */
function crosses([[x1, y1], [x2, y2]], { x, y, left, right, top, bottom }) {
  if (Math.max(x1, x2) < left || Math.min(x1, x2) > right) return false;
  if (Math.max(y1, y2) < top || Math.min(y1, y2) > bottom) return false;
  const [across, down] = [x2 - x1, y2 - y1];
  return (
    Math.abs(across * (y - y1) - down * (x - x1)) <=
    Math.abs(across) * (bottom - y) + Math.abs(down) * (right - x)
  );
}
