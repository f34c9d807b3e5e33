import { readFileSync } from "node:fs";
import { join, posix } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Where versions 2 and 1 keep a group's limit, and the names of what it holds that cannot be given up on demand. */
const VERSIONS = [
  { member: /^0::(.*)$/m, folder: "sys/fs/cgroup", limit: "memory.max", held: /^(?:anon|shmem) (\d+)$/gm },
  {
    member: /^\d+:(?:[^:]*,)?memory(?:,[^:]*)?:(.*)$/m,
    folder: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    held: /^total_(?:rss|shmem) (\d+)$/gm,
  },
];

/** The bytes left under the tightest limit of this process's Linux control group and those above it; or Infinity. */
export function roomInControlGroup(root = "/"): number {
  const membership = read(join(root, "proc/self/cgroup"));
  let room = Infinity;
  for (const { member, folder, limit, held } of VERSIONS) {
    for (
      let group = member.exec(membership)?.[1];
      group?.startsWith("/");
      group = group === "/" ? undefined : posix.dirname(group)
    ) {
      const most = Number(read(join(root, folder, group, limit))) || Infinity;
      const used = Array.from(read(join(root, folder, group, "memory.stat")).matchAll(held), ([, bytes]) =>
        Number(bytes),
      );
      room = Math.min(
        room,
        Math.max(
          0,
          used.reduce((left, bytes) => left - bytes, most),
        ),
      );
    }
  }
  return room;
}
