const figure = document.querySelector(".figure");
const view = figure.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const scale = () => figure.getScreenCTM().a;
const centre = () => ({ x: view.x + view.width / 2, y: view.y + view.height / 2 });

function zoom(factor, about = centre()) {
  if (factor > 1 ? scale() > 4 : view.width > 2 * whole.width) return;
  view.x = about.x + (view.x - about.x) / factor;
  view.y = about.y + (view.y - about.y) / factor;
  view.width /= factor;
  view.height /= factor;
}

function fit() {
  Object.assign(view, whole);
  if (scale() > 1.5) zoom(1.5 / scale());
}

figure.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(figure.getScreenCTM().inverse());
  zoom(Math.exp(-Math.max(-120, Math.min(120, event.deltaY)) / 400), pointer);
}, { passive: false });

figure.addEventListener("pointerdown", (event) => figure.setPointerCapture(event.pointerId));
figure.addEventListener("pointermove", (event) => {
  if (!figure.hasPointerCapture(event.pointerId)) return;
  view.x -= event.movementX / scale();
  view.y -= event.movementY / scale();
});

document.querySelector("input").addEventListener("input", (event) => {
  figure.querySelector(".found")?.classList.remove("found");
  const wanted = event.target.value.trim().toLowerCase();
  const site = [...figure.querySelectorAll("[data-site]")].find((g) => g.dataset.site.toLowerCase() === wanted);
  if (!site) return;
  site.classList.add("found");
  if (scale() < 1.2) zoom(1.2 / scale());
  const box = site.getBBox();
  view.x = box.x + (box.width - view.width) / 2;
  view.y = box.y + (box.height - view.height) / 2;
});

document.getElementById("in").addEventListener("click", () => zoom(1.5));
document.getElementById("out").addEventListener("click", () => zoom(1 / 1.5));
document.getElementById("fit").addEventListener("click", fit);
fit();
