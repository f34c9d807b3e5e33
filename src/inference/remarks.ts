/** Why a row is left out of a fit, and how to say it after a number of rows. */
export const DROP_REASONS = {
  emptyValue: "without a value",
  emptyCovariate: "without a covariate",
  emptyPlace: "without a place",
  emptyTime: "without a time",
  missingCode: "marked by --missing",
  commentedOut: "commented out",
  failedQuality: "flagged as faulty",
  unknownStation: "of unlisted stations",
  strayOrigin: "at (0, 0)",
  outsideBoundary: "outside the boundary",
  repeated: "repeated",
} as const;

export type DropReason = keyof typeof DROP_REASONS;

/** What is to be told of the data: choices that were made, doubts, and the rows that were left out. */
export interface Remarks {
  readonly notes: string[];
  readonly warnings: string[];
  readonly dropped: Partial<Record<DropReason, number>>;
}

export const noRemarks = (): Remarks => ({ notes: [], warnings: [], dropped: {} });

/** Thousands of files may each have the same to tell. */
const MOST_OF_A_KIND = 5;
const MORE = "There are more such remarks, which are not listed.";

/** A message's first plain words, without the names and numbers among them. */
const kindOf = (message: string) =>
  message
    .replace(/"[^"]*"/g, "")
    .split(" ")
    .filter((word) => /^[a-z]+$/.test(word))
    .slice(0, 4)
    .join();

export function remark(list: string[], message: string): void {
  if (list.includes(message)) return;
  const kind = kindOf(message);
  const isRoom = list.length < 100 && list.filter((other) => kindOf(other) === kind).length < MOST_OF_A_KIND;
  if (isRoom || !list.includes(MORE)) list.push(isRoom ? message : MORE);
}

export function countDropped({ dropped }: Remarks, reason: DropReason, rows = 1): void {
  if (rows > 0) dropped[reason] = (dropped[reason] ?? 0) + rows;
}

export function mergeRemarks(all: readonly Remarks[]): Remarks {
  const merged = noRemarks();
  for (const kind of ["notes", "warnings"] as const)
    for (const message of all.flatMap((remarks) => remarks[kind])) remark(merged[kind], message);
  for (const reason of Object.keys(DROP_REASONS) as DropReason[])
    for (const { dropped } of all) countDropped(merged, reason, dropped[reason] ?? 0);
  return merged;
}

export const droppedRows = ({ dropped }: Remarks): number => Object.values(dropped).reduce((a, b) => a + b, 0);

export const describeDropped = (dropped: Remarks["dropped"]): string =>
  Object.entries(dropped)
    .map(([reason, rows]) => `${rows.toLocaleString("en-US")} ${DROP_REASONS[reason as DropReason]}`)
    .join(", ");
