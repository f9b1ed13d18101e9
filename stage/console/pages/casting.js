// The operator's way into the face workshop.

export function open() {
  return { show() {}, close() {} };
}
