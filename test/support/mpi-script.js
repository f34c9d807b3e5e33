// What the tests start under mpiexec. Each rank writes its result to a file named for it.
import { writeFileSync } from "node:fs";
import { runOnMpi, withMpiPool } from "whittle-gmrf/runtime";
import { mpiTransport } from "#dist/runtime/mpi-transport.js";
import { joinMpi } from "#dist/runtime/mpi-world.js";

const entry = (name) => ({ module: new URL("programs.js", import.meta.url), name });
const { rank, library } = joinMpi();

async function usePool(pool) {
  const squares = [];
  const inputs = [1, 2, 3, 4, 5, 6, 7].map((value) => ({ value, wait: 10 * (value % 3) }));
  for await (const [square] of pool.map(entry("task"), inputs)) squares.push(square);
  const failing = [1, 2, 3].map((value) =>
    pool.run(entry("task"), { value, how: "throw" }).catch((error) => error.message),
  );
  return { squares, failures: await Promise.all(failing) };
}

/** An array in many pieces, as one beyond MPI's 2 GB would go. */
function inPieces() {
  const transport = mpiTransport(library, 100);
  if (rank === 0)
    transport.post(
      1,
      4,
      Float64Array.from({ length: 1001 }, (_, i) => i),
      false,
    );
  const received = rank === 1 ? transport.next(0) : undefined;
  transport.finish();
  return received && [received[0], received[1].length, received[1].every((value, i) => value === i)];
}

const how = process.argv[2];
if (how === "huge") {
  const found = await runOnMpi(entry("hugeMessage"), {});
  if (found) console.log(JSON.stringify(found));
} else if (how) {
  await runOnMpi(entry("misbehave"), { input: () => how });
} else {
  const collectives = await runOnMpi(entry("collectives"), { input: (own) => `from ${own}` });
  writeFileSync(`${rank}.json`, JSON.stringify({ collectives, pool: await withMpiPool(usePool), pieces: inPieces() }));
}
