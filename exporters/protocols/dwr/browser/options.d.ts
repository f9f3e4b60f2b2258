/** The error that a promise is rejected with, and that an error handler receives. */
export interface DwrError {
  message: string;
  /** The name of the failure if the whole request failed, such as `dwr.engine.timeout`. */
  name?: string;
  /** The Java class of the exception, if only this call failed. */
  javaClassName?: string;
  /** The kind of failure, such as `PermissionDenied`. */
  kind?: string;
  /** The error that the method returned. */
  data?: unknown;
}

export interface CallOptions {
  /** The timeout in milliseconds. */
  timeout?: number;
  headers?: Record<string, string>;
  attributes?: Record<string, string>;
  progressHandler?: (sent: number, total: number) => void;
  errorHandler?: (message: string, error: DwrError) => void;
  exceptionHandler?: (message: string, error: DwrError) => void;
}

export type Callback<Result> =
  | ((result: Result) => void)
  | (CallOptions & { callback: (result: Result) => void });
