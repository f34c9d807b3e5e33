import type { Communicator } from "./communicator.js";

/** Calls a method of every rank's member. All get the first argument, as plain data; the rest stay on rank 0. */
export type Command<Member> = <Name extends keyof Member & string>(
  name: Name,
  ...args: Member[Name] extends (...args: infer Args) => unknown ? Args : never
) => Member[Name] extends (...args: never[]) => infer Result ? Result : never;

/** Every rank calls this with a member of its own. Rank 0 runs `lead`, and the others do what it commands. */
export async function runCrew<Member extends object, T>(
  communicator: Communicator,
  member: Member,
  lead: (command: Command<Member>) => T | Promise<T>,
): Promise<T | undefined> {
  const perform = (name: string, args: unknown[]) =>
    (member as Record<string, (...args: unknown[]) => unknown>)[name](...args);
  if (communicator.rank > 0) {
    for (let order; (order = communicator.broadcast<{ name: string; shared: unknown } | null>());)
      perform(order.name, [order.shared]);
    return undefined;
  }
  const command = (name: string, ...args: unknown[]) => {
    communicator.broadcast({ name, shared: args[0] });
    return perform(name, args);
  };
  const result = await lead(command as Command<Member>);
  communicator.broadcast(null);
  return result;
}
