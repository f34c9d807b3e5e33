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
  /** The entrywise sum over the ranks, added in their order, on every rank. */
  reduce(values: Float64Array): Float64Array;
}

/** Delivery between two different ranks. */
export interface Transport {
  readonly rank: number;
  readonly size: number;
  post(to: number, tag: number, message: unknown, move: boolean): void;
  /** The next message from that rank, whatever its tag. */
  next(from: number): [tag: number, message: unknown];
}

const COLLECTIVE = -1;

/** Tags and collective operations on top of any transport. A message to oneself is passed by reference. */
export function communicatorOn(transport: Transport): Communicator {
  const { rank, size } = transport;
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
    if (to === rank) keep(rank, tag, message);
    else transport.post(to, tag, message, move);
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

  function broadcast<T>(message?: T): T {
    if (rank > 0) return receive<T>(0, COLLECTIVE);
    for (let to = 1; to < size; to++) send(to, message, { tag: COLLECTIVE });
    return message as T;
  }

  function gather<T>(message: T, { move }: SendOptions = {}): T[] {
    send(0, message, { tag: COLLECTIVE, move });
    return rank === 0 ? Array.from({ length: size }, (_, from) => receive<T>(from, COLLECTIVE)) : [];
  }

  function reduce(values: Float64Array): Float64Array {
    const sum = new Float64Array(values.length);
    for (const part of gather(values)) {
      if (part.length !== sum.length) throw new RangeError("The workers' arrays in a reduction differ in length.");
      for (let i = 0; i < sum.length; i++) sum[i] += part[i];
    }
    return broadcast(sum);
  }

  return { rank, size, send, receive, broadcast, gather, reduce };
}

/** A group of one, on the calling thread. */
export function soloCommunicator(): Communicator {
  const alone = () => {
    throw new Error("A group of one has no other rank.");
  };
  return communicatorOn({ rank: 0, size: 1, post: alone, next: alone });
}
