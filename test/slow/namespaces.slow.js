import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { assertClose } from "../support/dense.js";
import { CLI, needing, run, scratch, test } from "../support/harness.js";
import { AS_ROOT, isInstalled } from "../support/mpi.js";
import { reference } from "../support/reference.js";

const possible = AS_ROOT.length > 0 && isInstalled("ip") && isInstalled("mpiexec.openmpi");
const ip = (command) => execFileSync("ip", command.split(" "), { encoding: "utf8" });

// These addresses exist only inside the namespaces made here, which have no route to anywhere else.
const HOSTS = [1, 2, 3].map((k) => ({ address: `10.77.0.${k}`, namespace: `whittle-${process.pid}-${k}` }));

function connect() {
  const hub = HOSTS[0].namespace;
  ip(`-n ${hub} link add net0 type bridge`);
  HOSTS.forEach(({ address, namespace }, k) => {
    if (k > 0) {
      ip(`-n ${hub} link add port${k} type veth peer name net0 netns ${namespace}`);
      ip(`-n ${hub} link set port${k} master net0 up`);
    }
    ip(`-n ${namespace} address add ${address}/24 dev net0`);
    for (const device of ["lo", "net0"]) ip(`-n ${namespace} link set ${device} up`);
  });
}

/** In place of ssh: runs a command in a host's namespace, under a host name of its own. */
const AGENT = `#!/bin/sh
k=\${1##*.}
shift
exec ip netns exec whittle-${process.pid}-$k unshare --uts sh -c "hostname host$k; $*"
`;

test(
  "a fit across three network namespaces gives the reference",
  needing(possible, "needs root, iproute2 and Open MPI"),
  async () => {
    const { folder: source, estimated } = reference("plane-121-sites");
    const folder = scratch({ agent: AGENT });
    chmodSync(join(folder, "agent"), 0o755);
    const made = [];
    try {
      for (const { namespace } of HOSTS) {
        ip(`netns add ${namespace}`);
        made.push(namespace);
      }
      connect();
      const settings = {
        plm_rsh_agent: join(folder, "agent"),
        plm_rsh_no_tree_spawn: 1,
        pml: "ob1",
        btl: "self,tcp",
        btl_tcp_if_include: "net0",
        oob_tcp_if_include: "net0",
      };
      const launcher = [
        "mpiexec.openmpi",
        ...AS_ROOT,
        "--bind-to",
        "none",
        "--host",
        HOSTS.map(({ address }) => address).join(),
        "-n",
        "3",
      ];
      const fit = estimated.command
        .replace("--out fit", `--out ${folder} --runtime mpi --partitions 3`)
        .split(" ")
        .slice(1);
      const mca = Object.entries(settings).flatMap(([name, value]) => ["--mca", name, String(value)]);
      const { status, stderr } = await run(
        "ip",
        ["netns", "exec", made[0], ...launcher, ...mca, process.execPath, CLI, ...fit],
        source,
      );
      assert.equal(status, 0, stderr);
      const { workers, hyperparameters } = JSON.parse(readFileSync(join(folder, "summary.json"), "utf8"));
      assert.equal(workers, 3);
      for (const [name, value] of Object.entries(estimated.hyperparameters))
        assertClose(hyperparameters[name].estimate, value, 1e-3);
      for (const namespace of made.slice(1)) {
        const received = JSON.parse(ip(`-n ${namespace} -j -s link show net0`))[0].stats64.rx.bytes;
        assert.ok(received > 500_000, `only ${received} bytes reached ${namespace}`);
      }
    } finally {
      for (const namespace of made) ip(`netns delete ${namespace}`);
    }
  },
);
