type Handler = (message: string, error: { name?: string; message: string }) => void;

/** The parts of `dwr.engine` that new code needs. Members kept for old pages are not declared. */
export interface Engine {
  /** Registers a function for the server to call as `name`. Globals need not be registered. */
  onPush(name: string, receiver: (...values: any[]) => void): void;
  /** Turns long polling on or off. While it is on, the server's calls arrive immediately. */
  setActiveReverseAjax(isActive: boolean): void;
  setPollStatusHandler(handler: (isOnline: boolean, error?: { message: string }) => void): void;
  setNotifyServerOnPageLoad(isWanted: boolean): void;
  setNotifyServerOnPageUnload(isWanted: boolean): void;
  /** Starts a batch. All calls until `endBatch` are sent in one request. */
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
