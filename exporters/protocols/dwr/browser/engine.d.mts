type Handler = (message: string, error: { name?: string; message: string }) => void;

/** `dwr.engine`, as far as a new page needs it. */
export interface Engine {
  /** Gives the server a function to call by `name`, where that is not a global one. */
  onPush(name: string, receiver: (...values: any[]) => void): void;
  /** Keeps a request waiting, so that the server's calls arrive at once. */
  setActiveReverseAjax(isActive: boolean): void;
  setPollStatusHandler(handler: (isOnline: boolean, error?: { message: string }) => void): void;
  setNotifyServerOnPageLoad(isWanted: boolean): void;
  setNotifyServerOnPageUnload(isWanted: boolean): void;
  /** The calls from here to `endBatch` go in one request. */
  beginBatch(): void;
  endBatch(options?: { timeout?: number; errorHandler?: Handler }): void;
  setErrorHandler(handler: Handler | null): void;
  setWarningHandler(handler: Handler | null): void;
  setHeaders(headers: Record<string, string>): void;
  setAttributes(attributes: Record<string, string>): void;
  setOrdered(isOrdered: boolean): void;
  setTimeout(milliseconds: number): void;
  openInDownload(url: string): void;
}

declare const engine: Engine;
export default engine;
