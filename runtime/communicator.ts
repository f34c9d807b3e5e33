export interface SendOptions {
  /** A label from 0 up, by which the receiver picks the message. The default is 0. */
  readonly tag?: number;
  /** The sender gives up the message's typed arrays, which may save a copy. */
  readonly move?: boolean;
}

/**
 * One worker's view of a group that runs the same program. Messages are plain data with typed arrays, and those with
 * the same sender and tag arrive in order. Every rank must make the same calls of `broadcast`, `gather` and `reduce`.
 */
export interface Communicator {
  readonly rank: number;
  readonly size: number;
  /** Returns without waiting for the receiver. */
  send(to: number, message: unknown, options?: SendOptions): void;
  /** Blocks until the message is there. */
  receive<T>(from: number, tag?: number): T;
  /** Rank 0's message, on every rank. */
  broadcast<T>(message?: T): T;
  /** Every rank's message on rank 0, in the order of the ranks; an empty list elsewhere. */
  gather<T>(message: T, options?: Pick<SendOptions, "move">): T[];
  /** The entrywise sum over the ranks, on every rank. The order of the additions depends on their number alone. */
  reduce(values: Float64Array): Float64Array;
  /** @internal What this rank has sent to others so far. */
  readonly traffic: Traffic;
}

export interface Traffic {
  readonly messages: number;
  readonly bytes: number;
}

/** Delivery between two different ranks. */
export interface Transport {
  readonly rank: number;
  readonly size: number;
  /** Returns the size of the message in bytes. */
  post(to: number, tag: number, message: unknown, move: boolean): number;
  /** The next message from that rank, whatever its tag. */
  next(from: number): [tag: number, message: unknown];
}

const COLLECTIVE = -1;
const SUBGROUP = -3;

/** Tags and collective operations on top of any transport. A message to oneself is passed by reference. */
export function communicatorOn(transport: Transport): Communicator {
  const { rank, size } = transport;
  const traffic = { messages: 0, bytes: 0 };
  const early = Array.from({ length: size }, () => new Map<number, unknown[]>());
  const keep = (from: number, tag: number, message: unknown) => {
    const queue = early[from].get(tag);
    if (queue) queue.push(message);
    else early[from].set(tag, [message]);
  };
  const checkRank = (other: number) => {
    if (!Number.isInteger(other) || other < 0 || other >= size) {
      throw new RangeError(`There is no rank ${other} among ${size} workers.`);
    }
  };

  function send(to: number, message: unknown, { tag = 0, move = false }: SendOptions = {}): void {
    checkRank(to);
    if (to === rank) return keep(rank, tag, message);
    traffic.messages++;
    traffic.bytes += transport.post(to, tag, message, move);
  }

  function receive<T>(from: number, tag = 0): T {
    checkRank(from);
    for (;;) {
      const queue = early[from].get(tag);
      if (queue?.length) return queue.shift() as T;
      if (from === rank) throw new Error(`Worker ${rank} waits for a message that it never sent itself.`);
      keep(from, ...transport.next(from));
    }
  }

  // Broadcasts and sums travel on a binomial tree, in which a rank's parent is that rank without its lowest bit.
  const parent = rank & (rank - 1);
  const children: number[] = [];
  for (let bit = 1; !(rank & bit) && rank + bit < size; bit *= 2) children.push(rank + bit);

  function broadcast<T>(given?: T): T {
    const message = rank > 0 ? receive<T>(parent, COLLECTIVE) : (given as T);
    for (const child of children.toReversed()) send(child, message, { tag: COLLECTIVE });
    return message;
  }

  function gather<T>(message: T, { move }: SendOptions = {}): T[] {
    send(0, message, { tag: COLLECTIVE, move });
    return rank === 0 ? Array.from({ length: size }, (_, from) => receive<T>(from, COLLECTIVE)) : [];
  }

  function reduce(values: Float64Array): Float64Array {
    const sum = values.slice();
    for (const child of children) {
      const part = receive<Float64Array>(child, COLLECTIVE);
      if (part.length !== sum.length) throw new RangeError("The workers' arrays in a reduction differ in length.");
      for (let i = 0; i < sum.length; i++) sum[i] += part[i];
    }
    if (rank > 0) send(parent, sum, { tag: COLLECTIVE, move: true });
    return broadcast(sum);
  }

  return { rank, size, send, receive, broadcast, gather, reduce, traffic };
}

/** The first `size` ranks as a group of their own. The others get nothing. */
export function subgroup(whole: Communicator, size: number): Communicator | undefined {
  const post: Transport["post"] = (to, tag, message, move) => {
    const before = whole.traffic.bytes;
    whole.send(to, [tag, message], { tag: SUBGROUP, move });
    return whole.traffic.bytes - before;
  };
  return whole.rank < size
    ? communicatorOn({ rank: whole.rank, size, post, next: (from) => whole.receive(from, SUBGROUP) })
    : undefined;
}

/** A group of one, on the calling thread. */
export function soloCommunicator(): Communicator {
  const alone = () => {
    throw new Error("A group of one has no other rank.");
  };
  return communicatorOn({ rank: 0, size: 1, post: alone, next: alone });
}
