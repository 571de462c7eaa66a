const slider = document.getElementById("time");
const button = document.getElementById("play");
let timer = null;

function show() {
  document.getElementById("clock").textContent = "t = " + times[slider.value];
  document.querySelectorAll("img.map").forEach((image, panel) => {
    image.src = frames[panel][Math.min(slider.value, frames[panel].length - 1)];
  });
}

function step() {
  slider.value = (Number(slider.value) + 1) % times.length;
  show();
}

slider.addEventListener("input", show);
slider.addEventListener("change", show);
button.addEventListener("click", () => {
  timer = timer ? clearInterval(timer) : setInterval(step, 250);
  button.textContent = timer ? "Pause" : "Play";
});
