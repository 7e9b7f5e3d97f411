// What the modules share with the older scripts, as `lab`, and what the server sends them.

interface Plot extends HTMLElement {
  data?: { visible?: boolean | "legendonly"; yaxis?: string }[];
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

interface Workspace extends Scenario {
  page: {
    lesson: object | null;
    view: {
      place: string;
      tab: string;
      chance: boolean;
      present: boolean;
      hidden_curves: string[];
      shown_curves: string[];
    };
  };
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
  /** Of a peak's label: the words round its size, and whether it gives one. */
  meta?: { before: string; sized: boolean; after: string };
  legendgroup?: string;
  visible?: boolean | "legendonly";
  hoverinfo?: string;
  hovertemplate?: string;
}

interface Figure {
  data: Trace[];
  layout: {
    xaxis: { range: [number, number] };
    yaxis: { ticksuffix?: string; type?: string };
    meta: { axes?: number[]; varied?: string | null };
  };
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
  /** Each a tone, a headline and a sentence. `fades` is null where an endemic state may survive. */
  verdicts: { spreads: string[]; fades: string[] | null; pending: string[] };
  /** The parameters of births, deaths and other flows that need no disease. */
  vital: string[];
  slopes: import("./preview/program.mjs").Tape;
  observed: import("./preview/program.mjs").Tape;
  threshold: import("./preview/program.mjs").Tape;
}

interface Facts {
  r0: number | null;
  infections: number | null;
  days: number;
  baseline: Record<string, number | null> | null;
  agreed?: boolean;
}

/** What the server last sent for an element. */
interface Shown {
  text?: string;
  figure?: Figure;
  slider?: { span?: Span; amount?: number | null };
  model?: PreviewModel | null;
  facts?: Facts;
}

interface Remembered {
  get(key: string): string | null;
  set(key: string, value: string | null): void;
}

declare const Plotly: { relayout(plot: Plot, changes: object): void };

declare const lab: {
  state: Workspace | null;
  model: string;
  dragging: boolean;
  inBrowser: Remembered;
  inTab: Remembered;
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
  unanswered(): boolean;
  /** The ids of the controls that the user holds, or has changed since the last reply. */
  ahead(): Set<string | undefined>;
  /** Writes these elements again as the server last had them. */
  restore(ids: string[]): void;
  refresh(): void;
  newestLink(): string;
  restoreLink(): void;
  presenting(): boolean;
  point(): void;
  isShown(chart: string, trace: Trace): boolean | "legendonly";
  chooseCurves(chart: string, traces: Trace[]): void;
  followLegends(): void;
  /** A tick box for each curve of a chart. */
  curveSwitches(plot: Element): HTMLElement[];
  tapLabel(
    trace: Trace,
    layout: { xaxis?: { unifiedhovertitle?: { text: string }; range?: number[] } },
  ): { hovertemplate?: string };
  watchSight(element: Element, returned: () => void): void;
  /** Whether it is out of sight during a drag. */
  sitsOut(element: Element | null): boolean;
  /** The vertical axes ("y", "y2") of the chart's panels that are on screen. */
  panelsInSight(plot: Plot): string[];
  sideViewsSitOut(previewed: boolean): boolean;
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
