// Two versions' maps, side by side. Moving one moves the other.
"use strict";

// A comparison with the plan as it now is goes when that changes, and comes back once it is solved.
const comparing = { now: false, outdated: false };

function outdateComparison() {
  if (!comparing.now) return;
  byId("comparison").replaceChildren();
  comparing.outdated = true;
}

function compareAgain() {
  if (comparing.outdated && !byId("view-compare").hidden) byId("compare")?.click();
  comparing.outdated = false;
}

{
  let maps = [];

  replies.name_version = () => (byId("version-name").value = "");
  replies.compare = (reply) => {
    const holder = byId("comparison");
    comparing.now = reply.now;
    maps.forEach((map) => map.close());
    replaceContent(holder, reply.html);
    if (!reply.maps || !standMap.shapes) return holder.querySelectorAll("canvas").forEach((canvas) => canvas.remove());
    const { sides, moved } = reply.maps;
    const shared = (name) => sides.every((side) => side.readings.some((reading) => reading.name === name));
    const name = [byId("reading").value, ...sides[0].readings.map((reading) => reading.name)].find(shared);
    const marks = moved.length ? [changedMark(moved)] : [];
    maps = [...holder.querySelectorAll("canvas")].map((canvas, place) => {
      const side = sides[place];
      const cuts = side.readings.find((reading) => reading.name === name)?.cuts;
      // With no cuts, both sides' alternatives are counted, so that each has one colour.
      const colouring = colourings.of({ ...side, cuts, everyName: sides.flatMap((one) => one.columns[1].cells) }, 0);
      const map = createMap(canvas, standMap.shapes, standMap.metres);
      steerMap(map, { wheelZooms: false });
      map.colour(colouring.fills);
      map.mark(marks);
      const reading = name ? element("li", { className: "aside" }, `A stand counts as cut when ${name}.`) : "";
      holder.querySelector(".legend").replaceChildren(...colourings.legend(colouring, marks), reading);
      return map;
    });
    for (const [map, other] of [maps, maps.toReversed()]) {
      map.onlook = ({ x, y, zoom }) => {
        if (x !== other.view.x || y !== other.view.y || zoom !== other.view.zoom) other.look(x, y, zoom);
      };
    }
  };
}
