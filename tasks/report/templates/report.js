"use strict";

const collator = new Intl.Collator("en", { numeric: true });

// Figures and faults sort from the highest, text from A. A second click turns the order round.
for (const table of document.querySelectorAll("table.sorted")) {
  const rows = [...table.tBodies[0].rows];
  const headings = table.tHead.rows[0].cells;
  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const cell = (row) => row.cells[heading.cellIndex];
      const ranked = rows.length > 0 && "rank" in cell(rows[0]).dataset;
      const before = heading.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : ranked;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const rank = (row) => Number(cell(row).dataset.rank) || 0;
      const order = (a, b) =>
        ranked ? rank(a) - rank(b) : collator.compare(cell(a).textContent, cell(b).textContent);
      rows.sort((a, b) => (descending ? -1 : 1) * order(a, b));
      table.tBodies[0].append(...rows);
    });
  }
}

document.getElementById("filter")?.addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of document.getElementById("panel").tBodies[0].rows) {
    row.hidden = !row.textContent.toLowerCase().includes(wanted);
  }
});

// A large panel's sections are gzipped HTML, escaped when the report was written.
async function openSection() {
  const name = location.hash.slice(1);
  const packed = document.getElementById(`packed-${name}`);
  if (!packed) return;
  packed.remove();
  const bytes = Uint8Array.from(atob(packed.dataset.html), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const html = await new Response(stream).text();
  document.getElementById("sections").insertAdjacentHTML("beforeend", html);
  document.getElementById(name).scrollIntoView();
}

window.addEventListener("hashchange", openSection);
openSection();
