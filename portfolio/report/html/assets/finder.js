// Searchable lists under tabs. Only the rows in sight exist, so any number of them stays quick.
"use strict";

const ROW_HEIGHT = 26;
const ROWS_DRAWN = 24;

class Finder {
  #rows = [];
  #chosen = null;

  /** Each list has a `title` and `rows` of {kind, position, name, detail, figure}. */
  constructor(parent, lists, onChoose) {
    this.lists = lists.filter((list) => list.rows.length);
    this.onChoose = onChoose;
    this.tabs = this.lists.map((list) => {
      const count = element("small", {}, formats.number(list.rows.length));
      return element("button", { onclick: () => this.#open(list) }, list.title, count);
    });
    const onkeydown = (event) => this.#press(event);
    this.search = element("input", {
      type: "search",
      "aria-controls": "rows",
      oninput: () => this.#filter(),
      onkeydown,
    });
    this.sheet = element("div", { role: "presentation" });
    const onscroll = () => this.#draw();
    this.box = element("div", { id: "rows", role: "listbox", tabindex: 0, onscroll, onkeydown }, this.sheet);
    this.status = element("p", { class: "note", role: "status" });
    const tabs = element("div", { class: "tabs", role: "group", "aria-label": "Lists" }, this.tabs);
    parent.append(
      element(
        "div",
        { class: "finder" },
        tabs,
        element("div", { class: "search" }, this.search, this.status),
        this.box,
      ),
    );
    this.#open(this.lists[0] ?? { title: "Nothing", rows: [] });
  }

  /** Mark the row of `part` and scroll to it, opening its list if need be. */
  show(part) {
    const isPart = (row) => row.kind === part?.kind && row.position === part.position;
    const list = this.lists.find(({ rows }) => rows.some(isPart));
    if (list && !this.#rows.some(isPart)) this.#open(list);
    this.#chosen = this.#rows.find(isPart);
    if (this.#chosen) {
      const top = this.#rows.indexOf(this.#chosen) * ROW_HEIGHT;
      this.box.scrollTop = Math.min(
        top,
        Math.max(this.box.scrollTop, top + ROW_HEIGHT - this.box.clientHeight),
      );
    }
    this.#draw();
  }

  #open(list) {
    this.list = list;
    this.tabs.forEach((tab, position) => tab.setAttribute("aria-pressed", this.lists[position] === list));
    this.box.ariaLabel = list.title;
    this.search.ariaLabel = this.search.placeholder = `Search ${list.title.toLowerCase()}`;
    this.search.value = "";
    this.#filter();
  }

  #filter() {
    const query = this.search.value.trim().toLowerCase();
    const words = query.split(/\s+/);
    const matches = this.list.rows.filter((row) => {
      row.text ??= `${row.name} ${row.detail} ${row.figure}`.toLowerCase();
      return words.every((word) => row.text.includes(word));
    });
    this.#rows = query ? d3.sort(matches, (row) => row.name.toLowerCase() !== query) : matches;
    this.status.textContent = query ? `${formats.number(matches.length)} found` : "";
    this.sheet.style.height = `${this.#rows.length * ROW_HEIGHT}px`;
    this.box.scrollTop = 0;
    this.#draw();
  }

  #draw() {
    const first = Math.floor(this.box.scrollTop / ROW_HEIGHT);
    const shown = this.#rows.slice(first, first + ROWS_DRAWN);
    this.sheet.replaceChildren(...shown.map((row, offset) => this.#option(row, first + offset)));
    const active = shown.includes(this.#chosen) ? `row-${first + shown.indexOf(this.#chosen)}` : "";
    for (const control of [this.box, this.search]) control.setAttribute("aria-activedescendant", active);
  }

  #option(row, place) {
    const properties = {
      id: `row-${place}`,
      role: "option",
      "aria-selected": row === this.#chosen,
      "aria-posinset": place + 1,
      "aria-setsize": this.#rows.length,
      style: `top: ${place * ROW_HEIGHT}px; line-height: ${ROW_HEIGHT}px`,
      onclick: () => this.onChoose(row),
    };
    const cells = [
      element("b", {}, row.name),
      element("span", {}, row.detail),
      element("small", {}, row.figure),
    ];
    return element("div", properties, cells);
  }

  #press(event) {
    const [now, page] = [this.#rows.indexOf(this.#chosen), Math.floor(this.box.clientHeight / ROW_HEIGHT)];
    const ends = event.target === this.box ? { Home: 0, End: Infinity } : {};
    const moves = {
      ArrowDown: now + 1,
      ArrowUp: now - 1,
      PageDown: now + page,
      PageUp: now - page,
      Enter: now,
      ...ends,
    };
    if (!(event.key in moves) || !this.#rows.length) return;
    event.preventDefault();
    this.onChoose(this.#rows[Math.max(0, Math.min(this.#rows.length - 1, moves[event.key]))]);
  }
}
