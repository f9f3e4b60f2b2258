/** What a promise is rejected with, and what an error handler gets. */
export interface DwrError {
  message: string;
  /** Of a request that failed as a whole, such as `dwr.engine.timeout`. */
  name?: string;
  /** Of a call that failed by itself. */
  javaClassName?: string;
  /** How the call failed, such as `PermissionDenied`. */
  kind?: string;
  /** The error that the method returned. */
  data?: unknown;
}

export interface CallOptions {
  /** In milliseconds. */
  timeout?: number;
  headers?: Record<string, string>;
  attributes?: Record<string, string>;
  progressHandler?: (sent: number, total: number) => void;
  errorHandler?: (message: string, error: DwrError) => void;
  exceptionHandler?: (message: string, error: DwrError) => void;
}

export type Callback<Result> = ((result: Result) => void) | (CallOptions & { callback: (result: Result) => void });
