import assert from "node:assert/strict";
import { CLI, needing, run, scratch, test } from "../support/harness.js";
import { AS_ROOT, isInstalled } from "../support/mpi.js";
import { reference } from "../support/reference.js";

// The small disk exists only in a mount namespace that is made here.
const script = (whittle, disk) => `
mount -t tmpfs -o size=4m tmpfs ${disk} || exit 9
fill() { cat /dev/zero > ${disk}/filler 2> /dev/null; }
state() { echo $(ls -A ${disk}/fit) $(cat ${disk}/fit/* | cksum); }
${whittle} --max-evaluations 3; echo $?; state
fill
${whittle} --resume; echo $?; state
rm ${disk}/filler; head -c 16k /dev/zero > ${disk}/room; fill; rm ${disk}/room
before=$(cksum < ${disk}/fit/fit.whittle)
${whittle} --resume; echo $?; test "$before" = "$(cksum < ${disk}/fit/fit.whittle)" && echo $(ls -A ${disk}/fit)
rm ${disk}/filler
${whittle} --resume; echo $?; echo $(ls -A ${disk}/fit)
`;

test(
  "a disk that fills at a checkpoint or at the result loses nothing, and the fit goes on once there is room",
  needing(AS_ROOT.length > 0 && isInstalled("unshare"), "needs root and unshare"),
  async () => {
    const { folder, estimated } = reference("plane-121-sites");
    const disk = scratch();
    const command = estimated.command
      .replace("whittle", `${process.execPath} ${CLI}`)
      .replace("--out fit", `--out ${disk}/fit --quiet`);
    const { stdout, stderr } = await run("unshare", ["--mount", "sh", "-c", script(command, disk)], folder);
    const [unfinished, saved, ...rest] = stdout.trim().split("\n");
    assert.equal(unfinished, "3", stderr);
    assert.deepEqual(
      rest,
      [
        "1",
        saved,
        "1",
        "checkpoint.whittle fit.whittle report.html summary.json",
        "0",
        "fit.whittle report.html summary.json",
      ],
      stderr,
    );
    assert.equal(stderr.match(/^ENOSPC: no space left/gm).length, 2, stderr);
    assert.doesNotMatch(stderr, /\n +at /);
  },
);
