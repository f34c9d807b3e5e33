// The parts of the report that are words.
import { PLAIN_NAMES } from "../fields/models.js";
import { describeDropped } from "../inference/remarks.js";
import type { Summary } from "../inference/summary.js";
import { counted } from "../words.js";
import { markup, type Markup } from "./markup.js";

export function overview({ observations, time, model, likelihood, mesh, converged }: Summary): Markup {
  const period = time.first !== undefined && `, from ${time.first} to ${time.last}`;
  const plain = Object.entries(PLAIN_NAMES).find(([, name]) => name === model)?.[0];
  const dropped = observations.dropped > 0 && ` Left out: ${describeDropped(observations.droppedByReason)}.`;
  return markup`<p class="lead">${counted(observations.used, "reading")} at ${counted(observations.sites, "site")}${period}.${dropped}
    Model ${model}${plain && ` (${plain})`} on ${counted(mesh.nodes, "node")}${time.knots > 1 && ` × ${counted(time.knots, "time")}`}${likelihood !== "gaussian" && `, with the ${likelihood} likelihood`}.</p>
    ${!converged && markup`<p class="alarm">This fit did not converge. Do not rely on its numbers.</p>`}`;
}

export function verdict({ checks, warnings }: Summary): Markup {
  const text =
    warnings.length > 0
      ? `${warnings.length} of ${counted(checks.length, "check")} to look at`
      : `All ${counted(checks.length, "check")} passed`;
  return markup`<a class="verdict ${warnings.length > 0 ? "failed" : "passed"}" href="#checks">${text}</a>`;
}

export function checkList({ checks, notes }: Summary): Markup {
  const items = checks
    .toSorted((a, b) => Number(a.passed) - Number(b.passed))
    .map(
      ({ passed, message }) =>
        markup`<li class="${passed ? "passed" : "failed"}"><b>${passed ? "Passed" : "Warning"}</b><span>${message}</span></li>`,
    );
  const read =
    notes.length > 0 &&
    markup`<h3>How the data were read</h3><ul>${notes.map((note) => markup`<li>${note}</li>`)}</ul>`;
  return markup`<ul class="checks">${items}</ul>${read}`;
}

export function provenance(summary: Summary, command: string, version: string): Markup {
  const {
    method,
    workers,
    kernels,
    seconds,
    siteEffects,
    logMarginalLikelihood: evidence,
    time,
    integration,
  } = summary;
  const shown = command.length > 100_000 ? `${command.slice(0, 100_000)} ...` : command;
  return markup`<pre><code id="command">${shown}</code></pre>
    <p class="aside">Whittle ${version}, ${method} method, ${seconds.total.toFixed(1)} s on ${counted(workers, "worker")} with the ${kernels} kernels.
    ${time.knots > 1 && `Site effects ${siteEffects.on ? "on" : "off"}: ${siteEffects.reason}.`}
    ${evidence !== null && `Log evidence ${evidence.toFixed(2)}${integration ? ` at the mode, and ${integration.logEvidence.toFixed(2)} integrated` : ""}.`} Coastlines are Natural Earth's.</p>`;
}
