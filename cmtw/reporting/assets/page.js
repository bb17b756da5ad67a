"use strict";
const all = (root, selector) => [...root.querySelectorAll(selector)];

/** Returns a function that lays the map's tiles under what is in view, given a pixel's size. */
function tiled(figure, svg) {
  if (!figure.dataset.tiles) return () => {};
  const [left, top, world] = figure.dataset.world.split(" ").map(Number);
  const layer = document.createElementNS(svg.namespaceURI, "g");
  layer.setAttribute("class", "tiles");
  svg.prepend(layer);
  const laid = new Map();
  let timer;

  function lay(pixel) {
    const box = svg.viewBox.baseVal;
    const z = Math.max(0, Math.min(19, Math.round(Math.log2(world / (256 * pixel)))));
    const count = 2 ** z;
    const size = world / count;
    const span = (middle, pixels) => [-1, 1].map((side) => Math.floor((middle + (side * pixels * pixel) / 2) / size));
    const [west, east] = span(box.x + box.width / 2 - left, svg.clientWidth);
    const [north, south] = span(box.y + box.height / 2 - top, svg.clientHeight);
    const wanted = new Set();
    for (let x = west; x <= Math.min(east, west + 32); x++) {
      for (let y = Math.max(north, 0); y <= Math.min(south, count - 1); y++) {
        const key = [z, x, y].join();
        wanted.add(key);
        if (laid.has(key)) continue;
        const fields = { z, x: ((x % count) + count) % count, y, "-y": count - 1 - y };
        const tile = document.createElementNS(svg.namespaceURI, "image");
        const href = figure.dataset.tiles.replace(/\{(.*?)\}/g, (_, field) => fields[field]);
        // A little too large, or hairlines would show between the tiles.
        const place = { href, x: left + x * size, y: top + y * size, width: size * 1.003, height: size * 1.003 };
        for (const name in place) tile.setAttribute(name, place[name]);
        tile.onerror = () => tile.remove();
        laid.set(key, layer.appendChild(tile));
      }
    }
    for (const [key, tile] of laid) {
      if (wanted.has(key)) continue;
      laid.delete(key);
      setTimeout(() => tile.remove(), 1000);
    }
  }

  // Only where a drag or a zoom comes to rest, to spare the server.
  return (pixel) => {
    clearTimeout(timer);
    timer = setTimeout(() => lay(pixel), 120);
  };
}

/** Dragging, the buttons and the wheel move the map. Returns a function that frames an element. */
function movable(figure) {
  const svg = figure.querySelector("svg");
  const box = svg.viewBox.baseVal;
  const home = [box.x, box.y, box.width, box.height];
  const pixel = () => Math.max(box.width / svg.clientWidth, box.height / svg.clientHeight);
  const layTiles = tiled(figure, svg);

  function frame(x, y, width, height) {
    svg.setAttribute("viewBox", [x, y, width, height].join(" "));
    if (!svg.clientWidth) return;
    svg.style.setProperty("--pixel", pixel());
    layTiles(pixel());
    const kmPerPixel = figure.dataset.km * pixel();
    if (!kmPerPixel) return;
    const km = +(60 * kmPerPixel).toPrecision(1);
    const scale = figure.querySelector(".scale");
    Object.assign(scale, { hidden: false, textContent: `${km} km` });
    scale.style.width = `${km / kmPerPixel}px`;
  }

  function zoom(factor, x = box.x + box.width / 2, y = box.y + box.height / 2) {
    if (box.width * factor < home[2] / 500 || box.width * factor > home[2] * 4) return;
    frame(x - (x - box.x) * factor, y - (y - box.y) * factor, box.width * factor, box.height * factor);
  }

  figure.querySelector(".zoom").hidden = false;
  for (const button of all(figure, "[data-zoom]")) {
    button.onclick = () => (+button.dataset.zoom ? zoom(+button.dataset.zoom) : frame(...home));
  }
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    zoom(event.deltaY < 0 ? 0.85 : 1 / 0.85, at.x, at.y);
  }, { passive: false });

  let dragged = 0;
  svg.addEventListener("pointerdown", () => (dragged = 0));
  svg.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    frame(box.x - event.movementX * pixel(), box.y - event.movementY * pixel(), box.width, box.height);
  });
  // The end of a drag is not a pick.
  svg.addEventListener("click", (event) => {
    if (dragged > 4) event.stopPropagation();
    dragged = 0;
  }, true);
  new ResizeObserver(() => frame(box.x, box.y, box.width, box.height)).observe(figure);
  frame(...home);

  return (element) => {
    if (!element) return frame(...home);
    const { x, y, width, height } = element.getBBox();
    const margin = Math.max(0.2 * width, 0.2 * height, 40);
    frame(x - margin, y - margin, width + 2 * margin, height + 2 * margin);
  };
}

/** Ties the map of one plan to its timeline. Returns a function that picks a route. */
function linked(part) {
  const svg = part.querySelector("svg");
  const frame = movable(part.querySelector(".map"));
  const trips = new Map(all(svg, ".trip").map((trip) => [document.getElementById(trip.dataset.route), trip]));
  let picked = null;

  function number(trip) {
    all(trip, ".dot").forEach((dot, at) => {
      const [x, y] = dot.getAttribute("d").slice(1, -2).split(" ");
      const label = document.createElementNS(svg.namespaceURI, "text");
      label.setAttribute("x", x);
      label.setAttribute("y", y);
      label.textContent = at + 1;
      trip.append(dot, label);
    });
  }

  const days = all(part, ".days button");
  function filter(day) {
    for (const button of days) {
      button.parentNode.hidden = false;
      button.setAttribute("aria-pressed", button.dataset.day === day);
    }
    for (const [route, trip] of trips) {
      for (const element of [route, trip]) element.classList.toggle("other-day", !!day && route.dataset.day !== day);
    }
    if (picked?.matches(".other-day")) pick(null);
  }
  days.forEach((button) => (button.onclick = () => filter(button.dataset.day)));
  filter("");

  function pick(route) {
    if (route?.matches(".other-day")) filter(route.dataset.day);
    all(svg, "text").forEach((label) => label.remove());
    for (const [other, trip] of trips) {
      other.open = other === route;
      for (const element of [other, trip]) element.classList.toggle("picked", other === route);
    }
    picked = route;
    const trip = trips.get(route);
    if (trip) {
      svg.querySelector(".depots").before(trip);
      number(trip);
    }
    frame(trip?.querySelector(".reach"));
  }

  function hoverTogether(sources, ...elements) {
    for (const source of sources) {
      source.onmouseenter = () => elements.forEach((element) => element.classList.add("hovered"));
      source.onmouseleave = () => elements.forEach((element) => element.classList.remove("hovered"));
    }
  }

  function reveal(element) {
    all(part, ".found").forEach((found) => found.classList.remove("found"));
    element.classList.add("found");
    element.scrollIntoView({ block: "nearest" });
  }

  for (const [route, trip] of trips) {
    const summary = route.querySelector("summary");
    const stops = all(route, ".stop");
    const dots = all(trip, ".dot");
    summary.onclick = (event) => {
      event.preventDefault();
      pick(route === picked ? null : route);
      summary.scrollIntoView({ block: "nearest" });
    };
    trip.onclick = (event) => {
      event.stopPropagation();
      if (route !== picked) pick(route);
      reveal(stops[dots.indexOf(event.target)] ?? route);
    };
    hoverTogether([summary, trip], route, trip);
    stops.forEach((stop, at) => {
      const other = stop.dataset.partner - 1;
      hoverTogether([stop], dots[at], ...(other >= 0 ? [stops[other], dots[other]] : []));
    });
  }
  svg.onclick = () => picked && pick(null);

  // What is scrolled to must come to rest below the axis, which sticks to the top.
  const axis = part.querySelector(".axis");
  new ResizeObserver(() => part.style.setProperty("--axis", `${axis.offsetHeight}px`)).observe(axis);

  const search = part.querySelector("input");
  search.hidden = false;
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    const rows = wanted ? all(part, ".stop, .unassigned li") : [];
    const says = (row, selector) => all(row, selector).map((text) => text.textContent.toLowerCase());
    const row = rows.find((row) => says(row, ".name")[0] === wanted)
      ?? rows.find((row) => says(row, ".name, small").some((text) => text.includes(wanted)));
    search.setCustomValidity(wanted && !row ? "No such customer" : "");
    pick(row?.closest(".route") ?? null);
    if (!row) return;
    row.closest("details").open = true;
    reveal(row);
  };
  return pick;
}

const parts = all(document, ".part");
const pickers = parts.map(linked);
const tabs = all(document, ".tabs button");

function showDay(day) {
  tabs.forEach((tab, at) => {
    tab.parentNode.hidden = false;
    tab.setAttribute("aria-pressed", at === day);
    parts[at].hidden = at !== day;
  });
}

/** A link to #route-1-3 opens the third route of the first day. */
function followLink() {
  const route = document.getElementById(location.hash.slice(1));
  if (!route?.matches(".route")) return;
  const day = parts.indexOf(route.closest(".part"));
  showDay(day);
  pickers[day](route);
}

tabs.forEach((tab, at) => (tab.onclick = () => showDay(at)));
showDay(0);
followLink();
addEventListener("hashchange", followLink);
addEventListener("keydown", (event) => event.key === "Escape" && pickers.forEach((pick) => pick(null)));
addEventListener("beforeprint", () => all(document, "details").forEach((details) => (details.open = true)));
addEventListener("afterprint", () => all(document, ".route").forEach((route) => (route.open = route.matches(".picked"))));
