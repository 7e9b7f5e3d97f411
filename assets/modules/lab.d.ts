// What the modules share with the older scripts, as `lab`, and what the server sends them.

interface Plot extends HTMLElement {
  layout: { xaxis: { fixedrange?: boolean }; meta: { handles?: { name: string; x: number }[] } };
}

interface Axis {
  type: string;
  range: [number, number];
  offset: number;
  length: number;
  toPixel(value: number): number;
  toValue(pixel: number): number;
}

interface Action {
  type: string;
  name?: string;
  value?: unknown;
  id?: string;
}

interface Measure {
  parameter: string;
  start: number;
  end?: number | null;
  value?: number;
  factor?: number;
}

interface Scenario {
  parameters: Record<string, number>;
  initial: Record<string, number>;
  days: number;
  interventions: Measure[];
}

interface Unit {
  name: string;
  days: number;
}

interface Span {
  low: number;
  high: number;
  log: boolean;
  zero: boolean;
  whole: boolean;
  stops: number;
}

interface Trace {
  uid?: string;
  name?: string;
  x: number[];
  y: number[];
  yaxis?: string;
  text?: string[];
}

interface Figure {
  data: Trace[];
  layout: { yaxis: { ticksuffix?: string }; meta: { axes?: number[]; varied?: string | null } };
}

/** New points for some traces. `end` is the last day, and `bands` are the measures. */
interface Overlay {
  traces: Trace[];
  end?: number;
  bands?: Measure[];
}

interface PreviewModel {
  digest: string;
  parameters: string[];
  compartments: string[];
  living: string[];
  curves: string[];
  tiles: string[];
  unit: Unit;
  longest_step: number | null;
  readings: Record<string, string>;
  /** The tone, headline and sentence for an R0 below 1, and above. */
  verdicts: string[][];
  slopes: import("./preview/program.mjs").Tape;
  observed: import("./preview/program.mjs").Tape;
  threshold: import("./preview/program.mjs").Tape;
}

/** What the server last sent for an element. */
interface Shown {
  figure?: Figure;
  slider?: { span?: Span };
  model?: PreviewModel | null;
  facts?: {
    r0: number | null;
    infections: number | null;
    baseline: Record<string, number | null> | null;
    agreed?: boolean;
  };
}

declare const Plotly: { relayout(plot: Plot, changes: object): void };

declare const lab: {
  state: Scenario | null;
  model: string;
  local: Record<string, (action: Action) => void>;
  byId(id: string): HTMLElement | null;
  setText(element: Element, text: string): void;
  make<K extends keyof HTMLElementTagNameMap>(
    tag: K,
    props: Partial<HTMLElementTagNameMap[K]>,
    ...children: (Node | string)[]
  ): HTMLElementTagNameMap[K];
  on<K extends keyof DocumentEventMap>(type: K, listener: (event: DocumentEventMap[K]) => void): void;
  axisOf(plot: Plot, name: string): Axis;
  act(action: Action): void;
  slide(action: Action): void;
  setDragging(dragging: boolean): void;
  idle(): Promise<void>;
  refresh(): void;
  openLink(): void;
  screen(): { dark: boolean; narrow: boolean };
  shown(id: string): Shown | undefined;
  overlay(id: string, overlay: Overlay | null): void;
  writeChoice(wrapper: HTMLElement, update: object): void;
  preview: {
    /** Whether the step could be previewed. `alone` says that only other steps await an answer. */
    show(action: Action, serial: number, alone: boolean): boolean;
    /** Applies a reply to the action `serial`, and keeps any newer step on top of it. */
    reconcile(apply: () => void, serial: number, drawn: (id: string) => boolean, live: boolean): void;
  };
};
