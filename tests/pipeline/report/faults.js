// What a reader would see as wrong with the page's layout, as a list of sentences.
() => {
  const faults = [];
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const box = (node) => node.getBoundingClientRect();

  for (const frame of [document.documentElement, ...all(".wide")]) {
    if (frame.scrollWidth > frame.clientWidth + 1) faults.push(`Scrolls sideways: ${frame.innerText.slice(0, 40)}`);
  }

  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (const range = new Range(); walker.nextNode(); ) {
    const node = walker.currentNode;
    if (node.parentElement.closest("script, svg, pre, select, noscript")) continue;
    for (const word of node.data.matchAll(/(?<!\w)\w{2,24}(?!\w)/g)) {
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      if (range.getClientRects().length > 1) faults.push(`Broken word: ${word[0]}`);
    }
  }

  for (const plot of all(".plot")) {
    const [frame, name] = [box(plot), plot.parentNode.id];
    const texts = all("text", plot).filter((text) => text.textContent.trim() && box(text).width);
    const boxes = texts.map(box);
    const isSlanted = (text) => /rotate\(-?[1-8]\d/.test(text.getAttribute("transform"));
    boxes.forEach((a, i) => {
      const outside = Math.max(frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom);
      if (outside > 2) faults.push(`Clipped in ${name}: ${texts[i].textContent}`);
      boxes.slice(0, i).forEach((b, k) => {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 1 && down > 4 && !(isSlanted(texts[i]) && isSlanted(texts[k]))) {
          faults.push(`Overlap in ${name}: ${texts[k].textContent} and ${texts[i].textContent}`);
        }
      });
    });
    const area = box(plot.querySelector(".nsewdrag"));
    if (area.width < 0.45 * frame.width || area.height < 0.3 * frame.height) faults.push(`Squeezed: ${name}`);
    if (all(".scrollbar", plot).some((bar) => box(bar).height)) faults.push(`The legend scrolls in ${name}`);
  }
  return faults;
}
