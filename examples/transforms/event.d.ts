// The types of a transform, for editors. The server does not read this file.

interface TransformEvent {
  id: string;
  eventType: string;
  /** When the event was accepted, in RFC 3339. */
  timestamp: string;
  payload: any;
}

interface TransformResult {
  /** A string is sent as it is, and anything else as JSON. */
  body: unknown;
  headers?: Record<string, string>;
}
