// The types of a control script, for editors. The server does not read this file.

interface Call {
  call: "priorCall" | "onSuccessCall" | "onFailureCall";
  context: {
    tenantId: string;
    eventId: string;
    eventType: string;
    accountId: string | null;
    objectType: string | null;
    objectId: string | null;
    endpointId: string;
    attempt: number;
    payload: any;
    status: number | null;
    error: string | null;
    response: string | null;
  };
  properties: Record<string, any>;
  config: string | null;
}

interface PriorResult {
  aborted?: boolean;
  reason?: string;
  payload?: unknown;
  endpointId?: string;
  properties?: Record<string, unknown>;
}

interface SuccessResult {
  properties?: Record<string, unknown>;
}

interface FailureResult {
  retry?: boolean;
  nextRetryDate?: Date | string;
  reason?: string;
  properties?: Record<string, unknown>;
}
