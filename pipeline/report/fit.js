// The page at any width. A table that is too wide is shown in parts, each with the rows' labels.

function partOf(table, columns) {
  const part = table.cloneNode(true);
  part.classList.add("part");
  for (const row of part.rows) [...row.cells].forEach((cell, column) => columns.includes(column) || cell.remove());
  return table.parentNode.appendChild(part);
}

function fitTable(frame) {
  frame.querySelectorAll(".part").forEach((part) => part.remove());
  frame.classList.remove("parted");
  const table = frame.querySelector("table");
  if (table.offsetWidth <= frame.clientWidth) return;
  const cells = [...table.rows[0].cells];
  const rest = cells.map((_, column) => column);
  const labels = rest.splice(0, cells.findIndex((cell) => cell.matches(".number")));
  while (rest.length) {
    let count = rest.length;
    let part = partOf(table, [...labels, ...rest]);
    while (count > 1 && part.offsetWidth > frame.clientWidth) {
      part.remove();
      part = partOf(table, [...labels, ...rest.slice(0, --count)]);
    }
    part.classList.toggle("tight", part.offsetWidth > frame.clientWidth);
    rest.splice(0, count);
  }
  frame.classList.add("parted");
}

const PRINT_WIDTH = 976; // of the body in page.css
const plotWidth = () => document.getElementById("plots").clientWidth;

function drawAt(width) {
  if (width === WIDTH) return;
  WIDTH = width;
  RENDERS.forEach((render) => render());
}

function fitPage() {
  document.querySelectorAll(".wide").forEach(fitTable);
  drawAt(plotWidth());
}

addFigures();
fitPage();
if (plotWidth() !== WIDTH) fitPage(); // the plots have brought a scroll bar
addEventListener("resize", () => matchMedia("print").matches || plotWidth() === WIDTH || fitPage());
addEventListener("beforeprint", () => drawAt(PRINT_WIDTH));
addEventListener("afterprint", fitPage);
