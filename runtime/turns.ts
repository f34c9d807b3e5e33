/** Lends each of some resources to one piece of work at a time. Work that finds none free waits its turn. */
export function turnsOn<Resource>(resources: readonly Resource[]) {
  const idle = resources.toReversed();
  const waiting: ((resource: Resource) => void)[] = [];
  return async <T>(work: (resource: Resource) => Promise<T>): Promise<T> => {
    const resource = idle.pop() ?? (await new Promise<Resource>((resolve) => waiting.push(resolve)));
    try {
      return await work(resource);
    } finally {
      (waiting.shift() ?? ((free) => idle.push(free)))(resource);
    }
  };
}
