// Balise's extensions of LSP. docs/protocol.md describes them, and docs/schemas/protocol.json has every member.

import { NotificationType, type Range, RequestType } from "vscode-languageclient";

export type { Range };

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
  /** Whether a `running` goal still waits for its turn. */
  isQueued?: boolean;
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
  /** From 1. */
  line: number;
  /** Why it is indeterminate. */
  reason?: string;
  /** The step of the trace at which it fails. */
  step?: number;
  nil?: boolean;
  trace?: Record<string, string>[];
  /** The B variables before step 0. */
  initial?: Record<string, string>;
  /** The names in the trace that are not for reading. */
  internal?: string[];
  notes?: string[];
}

export interface Verification {
  uri: string;
  model?: string;
  /** False for a run that the server began by itself, after an edit. */
  isRequested: boolean;
  properties: Property[];
  assumptions: string[];
}

export interface Requirement {
  name: string;
  /** `user`, or `sanity` for a check that Balise adds. */
  kind: string;
  uri: string;
  range: Range;
  state: Property["verdict"] | "waiting" | "queued" | "running";
}

export interface Model {
  name: string;
  /** Its root, or else its first HLL file. */
  uri: string;
  files: string[];
  state: "waiting" | "queued" | "running" | "done" | "refused";
  /** Why it is refused, or has no verdicts. */
  message?: string;
  /** The files that no model lists, and that the user asked to try with this one. */
  trial?: string[];
  requirements: Requirement[];
  properties: Property[];
  assumptions: string[];
}

export interface Diagram {
  title: string;
  dot: string;
}

export const obligationsChanged = new NotificationType<Obligations>("balise/obligationsChanged");
export const verified = new NotificationType<Verification>("balise/verified");
export const modelsChanged = new NotificationType<{ models: Model[] }>("balise/modelsChanged");
export const diagram = new RequestType<{ uri: string }, Diagram | null, void>("balise/diagram");
