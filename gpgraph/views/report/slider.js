const slider = document.getElementById("slider");
function show() {
  for (const part of document.querySelectorAll("[data-stop]")) part.hidden = part.dataset.stop !== slider.value;
}
slider.addEventListener("input", show);
slider.disabled = false;
show();
