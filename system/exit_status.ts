// The exit statuses that are SOS's own, as `timeout` and shells use them.

export const ExitStatus = {
  usage: 2,
  timeout: 124,
  failed: 125,
  cannotExecute: 126,
  notFound: 127,
  hungUp: 141,
} as const;
