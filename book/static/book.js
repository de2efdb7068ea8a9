// A figure opens at its full size when it is tapped, since a phone shrinks its labels.
document.addEventListener("DOMContentLoaded", () => {
  for (const image of document.querySelectorAll("article img:not(a img)")) {
    const link = Object.assign(document.createElement("a"), { href: image.src });
    image.replaceWith(link);
    link.append(image);
  }
});

// Punctuation stays on the line of the formula that it follows.
document.addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll("span.math")) {
    const after = formula.nextSibling;
    if (after instanceof Text && /^[.,;:?)]/.test(after.data)) {
      after.splitText(1);
      formula.append(after);
      formula.style.whiteSpace = "nowrap";
    }
  }
});
