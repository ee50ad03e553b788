// Node labels, as many as there is room for. Zooming in makes room for more.
"use strict";

const LABEL = { font: "11px system-ui, sans-serif", height: 11, gap: 2, longest: 24, most: 250 };
const LABEL_SIDES = d3.range(0, 2 * Math.PI, Math.PI / 4);
const labelRuler = Object.assign(document.createElement("canvas").getContext("2d"), { font: LABEL.font });

/**
 * Label the `wanted` among `spots`, first come first served, each on the side that crosses the fewest of
 * `paths`. No label covers a node or another label, and only one that is `needed` may cover a path.
 */
function placeLabels(spots, wanted, paths, frame, longest = LABEL.longest) {
  const taken = spots.map(({ at: [x, y], radius }) => boxAround(x, y, radius, radius));
  const segments = paths.flatMap((path) => d3.pairs(path));
  const outwardsFrom = [frame.right / 2, frame.bottom / 2];
  const labels = [];
  for (const spot of wanted.slice(0, LABEL.most)) {
    const text = shortened(spot.text, longest);
    const [halfWidth, halfHeight] = [labelRuler.measureText(text).width / 2, LABEL.height / 2];
    const reach = spot.radius + (spot.margin ?? 0) + LABEL.gap;
    const outwards = heading(outwardsFrom, spot.at);
    const boxes = d3
      .sort(LABEL_SIDES, (angle) => -Math.cos(angle - outwards))
      .map((angle) => {
        const [across, down] = [Math.cos(angle), Math.sin(angle)];
        const x = spot.at[0] + across * reach + Math.round(across) * halfWidth;
        const y = spot.at[1] + down * reach + Math.round(down) * halfHeight;
        return boxAround(x, y, halfWidth, halfHeight);
      });
    const isFree = (box) =>
      box.left >= (frame.left ?? 0) &&
      box.top >= 0 &&
      box.right <= frame.right &&
      box.bottom <= frame.bottom &&
      !taken.some((other, position) => spots[position] !== spot && boxesOverlap(box, other));
    const crossings = (box) => d3.sum(segments, (segment) => crosses(segment, box));
    const box = d3.least(boxes.filter(isFree), crossings);
    if (box && (spot.needed || !crossings(box))) {
      taken.push(boxAround(box.x, box.y, halfWidth + LABEL.gap, halfHeight));
      labels.push({ text, x: box.x, y: box.y, strong: spot.strong });
    }
  }
  return labels;
}

function drawLabels(layer, labels) {
  layer
    .selectAll("text")
    .data(labels)
    .join("text")
    .attr("x", (label) => label.x)
    .attr("y", (label) => label.y)
    .classed("strong", (label) => label.strong)
    .text((label) => label.text);
}
