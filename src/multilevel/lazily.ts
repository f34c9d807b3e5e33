/** Makes what belongs to a level when it is first asked for, and keeps it. */
export function lazily<T>(make: (level: number) => T): (level: number) => T {
  const made: T[] = [];
  return (level) => (made[level] ??= make(level));
}
