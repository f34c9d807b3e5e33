import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { roomInControlGroup } from "#dist/src/domains/control-group.js";
import { scratch, test } from "../support/harness.js";

function roomWith(files) {
  const root = scratch();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return roomInControlGroup(root);
}

test("a control group's room is its tightest limit less what it holds, file cache aside", () => {
  const job = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "8000\n",
    "sys/fs/cgroup/job/memory.stat": "anon 3000\nfile 4000\nshmem 500\nanon_thp 100\n",
  };
  const older = {
    "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
    "sys/fs/cgroup/memory/memory.stat": "rss 1\ntotal_cache 900\ntotal_rss 700\n",
  };
  assert.deepEqual([job, older, { "proc/self/cgroup": "0::/\n" }, {}].map(roomWith), [4500, 1300, Infinity, Infinity]);
});
