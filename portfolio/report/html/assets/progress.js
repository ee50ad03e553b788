// Value and bound over time, with the stage that found each.
"use strict";

function showProgress(parent, { milestones, seconds, unit }) {
  const stages = [...new Set(milestones.map((milestone) => milestone.stage))];
  const keys = new Map(stages.map((stage, position) => [stage, seriesKey(stage, position)]));
  const steps = [
    ...milestones,
    { ...milestones.at(-1), seconds: Math.max(seconds, milestones.at(-1).seconds) },
  ];
  // A milestone is drawn on the line that it moved.
  const height = (milestone, position) =>
    milestone.value === milestones[position - 1]?.value ? milestone.bound : milestone.value;
  const line = { x: "seconds", curve: "step-after", strokeWidth: 2 };
  const describeMilestone = ({ stage, seconds: time, value, bound }) =>
    `${stage}, at ${formats.duration(time)}\nvalue ${formats.number(value)}, bound ${formats.number(bound)}`;
  const [least, most] = d3.extent(milestones.flatMap(({ value, bound }) => [value, bound]));
  const margin = (most - least || most || 1) / 10;
  const whole = milestones.every(({ value }) => Number.isInteger(value));
  addChart(parent, {
    title: "Value and bound",
    keys: [
      { label: "value", colour: COLOURS.ink },
      { label: "proven bound", colour: COLOURS.grey, dash: "5 3" },
      ...keys.values(),
    ],
    describe: (width) => ({
      height: 280,
      marginLeft: 60,
      marginRight: 30,
      marginBottom: 40,
      x: {
        type: "log",
        label: "time, logarithmic",
        ticks: logTicks(
          d3.extent(steps, (step) => step.seconds),
          width / 90,
        ),
        tickFormat: formats.duration,
      },
      y: {
        label: unit,
        grid: true,
        domain: [Math.max(0, least - margin), most + margin],
        tickFormat: (value) => (whole && value % 1 ? "" : formats.number(value)),
      },
      marks: [
        Plot.areaY(steps, {
          x: "seconds",
          curve: "step-after",
          y1: "value",
          y2: "bound",
          fill: COLOURS.grey,
          fillOpacity: 0.1,
        }),
        Plot.line(steps, { ...line, y: "bound", stroke: COLOURS.grey, strokeDasharray: "5 3" }),
        Plot.line(steps, { ...line, y: "value", stroke: COLOURS.ink }),
        Plot.dot(milestones, {
          x: "seconds",
          y: height,
          r: 4.5,
          ...seriesChannels((milestone) => keys.get(milestone.stage)),
        }),
        tipMark(milestones, { x: "seconds", y: height }, describeMilestone),
      ],
    }),
  });
}

if (report.progress.milestones.length) showProgress(document.getElementById("progress"), report.progress);
