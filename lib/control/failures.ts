import { codeOf, LakeError, messageOf } from '../errors.js';

const FULL = /No space left|could not extend file|\b53100\b/;
const LOST =
  /onnection terminated|terminating connection|not queryable|ECONN|EPIPE|timeout exceeded|database system is|sent nothing/;

/** The driver's text says nothing of which database it means. */
export function explained(error: unknown): unknown {
  if (error instanceof LakeError) return error;
  const text = `${messageOf(error)} ${String(codeOf(error))}`;
  if (FULL.test(text)) {
    const message =
      "The control database's disk is full. Nothing is lost: make room, and run again.";
    return new LakeError(message, { cause: error });
  }
  if (!LOST.test(text)) return error;
  return new LakeError(
    'The control database has gone away, or does not answer. Nothing is lost: see that it runs, ' +
      'and run again.',
    { cause: error },
  );
}

export function rethrow(error: unknown): never {
  throw explained(error);
}
