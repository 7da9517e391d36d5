// The only ways in which data reaches the page. Each writes text, never markup.

/**
 * @template {Element} Kind
 * @param {string} selector
 * @param {new () => Kind} kind
 * @param {ParentNode} parent
 * @returns {Kind}
 */
export function find(selector, kind, parent = document) {
  const element = parent.querySelector(selector);
  if (element instanceof kind) return element;
  throw new Error(`the page has no ${selector}`);
}

/**
 * Leaves unchanged text alone, which spares a layout and keeps the user's selection.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Fills a <dl>. A term without a value is left out.
 * @param {Element} list
 * @param {Record<string, string | undefined>} terms
 */
export function setTerms(list, terms) {
  const texts = Object.entries(terms).flatMap(([term, value]) => (value ? [term, value] : []));
  while (list.children.length > texts.length) list.lastElementChild?.remove();
  texts.forEach((text, i) => {
    if (!list.children[i]) list.append(document.createElement(i % 2 ? "dd" : "dt"));
    setText(list.children[i], text);
  });
}

/**
 * @param {string} text
 * @param {() => void} onClick
 */
export function newButton(text, onClick) {
  const button = Object.assign(document.createElement("button"), { type: "button" });
  button.textContent = text;
  button.addEventListener("click", onClick);
  return button;
}

/**
 * @param {string} text
 * @param {string} className
 */
export function newSpan(text, className) {
  return Object.assign(document.createElement("span"), { textContent: text, className });
}
