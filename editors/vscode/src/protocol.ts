// Balise's extensions of LSP. docs/protocol.md describes them, and docs/schemas/protocol.json has every member.

import { NotificationType, type Range, RequestType } from "vscode-languageclient";

export type State = "proved" | "refuted" | "unknown" | "running" | "waiting";

export interface Obligation {
  id: string;
  operation: string;
  kind: string;
  goal: string;
  range: Range;
  state: State;
  /** Whether it is proved only because no run gets as far as the goal. */
  isVacuous: boolean;
}

export interface Obligations {
  uri: string;
  /** The version of the document that they were computed for. */
  version: number;
  /** Whether no proof of this file is running or queued. */
  isSettled: boolean;
  obligations: Obligation[];
}

export interface Property {
  name: string;
  kind: string;
  verdict: "valid" | "falsified" | "indeterminate";
  trace?: Record<string, string>[];
}

export interface Verification {
  uri: string;
  /** False for a run that the server began by itself, after an edit. */
  isRequested: boolean;
  properties: Property[];
  assumptions: string[];
}

export interface Diagram {
  title: string;
  dot: string;
}

export const obligationsChanged = new NotificationType<Obligations>("balise/obligationsChanged");
export const verified = new NotificationType<Verification>("balise/verified");
export const diagram = new RequestType<{ uri: string }, Diagram | null, void>("balise/diagram");
