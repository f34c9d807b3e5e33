import { escapeMarkup } from "../words.js";

/** HTML that may stand as it is. Any other text is escaped on its way into a page. */
export class Markup {
  constructor(readonly text: string) {}
}

type Part = Markup | string | number | false | undefined | readonly Part[];

function textOf(part: Part): string {
  if (part instanceof Markup) return part.text;
  if (typeof part === "object") return part.map(textOf).join("");
  return part === false || part === undefined ? "" : escapeMarkup(String(part));
}

export const markup = (pieces: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(pieces.reduce((text, piece, k) => text + textOf(parts[k - 1]) + piece));
