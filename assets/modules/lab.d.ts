// What the modules use of the older scripts, which share it as `lab`.

interface Plot extends HTMLElement {
  layout: { meta: { handles?: { name: string; x: number }[] } };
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

declare const lab: {
  on<K extends keyof DocumentEventMap>(type: K, listener: (event: DocumentEventMap[K]) => void): void;
  axisOf(plot: Plot, name: string): Axis;
  slide(action: Action): void;
  setDragging(dragging: boolean): void;
};
