import { loadKoffi, type NativeLibrary } from "./native.js";

/** The few calls of MPI that are used, on bytes and on the world's communicator. MPI ends the job if one fails. */
export interface MpiLibrary {
  readonly path: string;
  /** Returns whether threads other than this one may make calls, one at a time. */
  initialise(): boolean;
  finalise(): void;
  abort(status: number): void;
  rank(): number;
  size(): number;
  /** Returns what tells whether the send is complete. Until then the bytes must not change or be freed. */
  startSend(bytes: Uint8Array, to: number): () => boolean;
  hasMessage(from: number): boolean;
  receive(bytes: Uint8Array, from: number): void;
}

/** MPI is missing or cannot be used. */
export class MpiUnavailable extends Error {
  override name = "MpiUnavailable";
}

const ADVICE =
  "Install Open MPI or MPICH (Debian, Ubuntu: apt install openmpi-bin, or mpich) and the npm package koffi, " +
  "or set WHITTLE_MPI to the library's path.";

const OPEN_MPI = ["libmpi.so.40", "libmpi.40.dylib"];
const MPICH = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib"];
const THREAD_SERIALIZED = 2;

/** The library must belong to the launcher, which shows in the variables that it sets. */
function candidates({ WHITTLE_MPI, OMPI_COMM_WORLD_SIZE, PMI_RANK }: NodeJS.ProcessEnv): string[] {
  if (WHITTLE_MPI) return [WHITTLE_MPI];
  return OMPI_COMM_WORLD_SIZE ? OPEN_MPI : PMI_RANK ? MPICH : [...OPEN_MPI, ...MPICH];
}

/** Open MPI's handles are the addresses of its own objects, and MPICH's are fixed integers. */
function handlesOf(library: NativeLibrary): { type: string; world: unknown; byte: unknown } {
  try {
    return { type: "void *", world: library.symbol("ompi_mpi_comm_world"), byte: library.symbol("ompi_mpi_byte") };
  } catch {
    return { type: "int", world: 0x44000000, byte: 0x4c00010d };
  }
}

function bind(library: NativeLibrary, path: string): MpiLibrary {
  const { type: handle, world, byte } = handlesOf(library);
  const call = (name: string, ...parameters: string[]) => library.func(`MPI_${name}`, "int", parameters);
  const isend = call("Isend", "void *", "int", handle, "int", "int", handle, "void *");
  const recv = call("Recv", "void *", "int", handle, "int", "int", handle, "void *");
  const iprobe = call("Iprobe", "int", "int", handle, "void *", "void *");
  const test = call("Test", "void *", "void *", "void *");
  // A status is never read, so its layout, which differs between the two, does not matter.
  const [answer, status] = [new Int32Array(1), new Uint8Array(128)];
  const ask = (name: string) => (call(name, handle, "void *")(world, answer), answer[0]);
  return {
    path,
    initialise() {
      call("Init_thread", "void *", "void *", "int", "void *")(null, null, THREAD_SERIALIZED, answer);
      return answer[0] >= THREAD_SERIALIZED;
    },
    finalise: () => void call("Finalize")(),
    abort: (code) => void call("Abort", handle, "int")(world, code),
    rank: () => ask("Comm_rank"),
    size: () => ask("Comm_size"),
    startSend(bytes, to) {
      const request = new Uint8Array(new ArrayBuffer(8));
      isend(bytes, bytes.length, byte, to, 0, world, request);
      return () => (test(request, answer, status), answer[0] !== 0);
    },
    hasMessage: (from) => (iprobe(from, 0, world, answer, status), answer[0] !== 0),
    receive: (bytes, from) => void recv(bytes, bytes.length, byte, from, 0, world, status),
  };
}

export function loadMpi(): MpiLibrary {
  const koffi = loadKoffi();
  if (!koffi) {
    throw new MpiUnavailable(`MPI is called through the optional package koffi, which is not installed. ${ADVICE}`);
  }
  // UCX, on which MPI may run, hooks the allocator as it starts. Node's other threads are allocating by then.
  process.env.UCX_MEM_EVENTS ??= "no";
  const paths = candidates(process.env);
  for (const path of paths) {
    try {
      // Open MPI's plug-ins look for its symbols in the whole process.
      return bind(koffi.load(path, { global: true }), path);
    } catch {
      continue;
    }
  }
  throw new MpiUnavailable(`No MPI library was found as ${paths.join(" or ")}. ${ADVICE}`);
}
