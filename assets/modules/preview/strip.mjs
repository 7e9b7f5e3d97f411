// The top strip's texts for a previewed run, as `components/frame/strip.py` has them.

import { peak } from "./run.mjs";
import * as words from "./wording.mjs";

/**
 * @param {import("./run.mjs").Run} run
 * @param {PreviewModel} model
 * @param {Record<string, number | null> | null} baseline
 */
export function strip(run, { unit, verdicts, tiles }, baseline) {
  const [tone, headline, sentence] = verdicts[Number(run.r0 > 1)];
  const others = [...new Set(run.periods.filter(({ changed }) => changed).map(({ r0 }) => r0))];
  const lowest = `${others.length > 1 ? "as low as " : ""}${words.r0(Math.min(...others))}`;
  /** @type {Record<string, string>} */
  const texts = {
    r0: words.r0(run.r0),
    verdict: headline,
    "verdict-sentence": others.length
      ? `That is without measures. With them, R₀\u00a0is ${lowest}.`
      : sentence,
    "doubling-name": run.growth < 0 ? "Halving time" : "Doubling time",
    "doubling-value":
      Math.abs(run.growth) > 1e-9 ? words.duration(Math.LN2 / Math.abs(run.growth), unit) : "none",
  };
  for (const tile of tiles) {
    const top = tile in run.curves ? peak(run.times, run.curves[tile]) : null;
    const value = top ? top.value : tile === "deaths" ? run.deaths : run.infections;
    const when = top?.day
      ? `${unit.name === "day" ? "on" : "at"} ${words.moment(top.day, unit)}`
      : "at the start";
    const span = `in ${words.duration(run.times[run.times.length - 1], unit)}`;
    const before = baseline?.[tile];
    texts[`${tile}-value`] = words.people(value);
    texts[`${tile}-note`] = top ? (value ? when : "") : span;
    if (typeof before === "number") texts[`${tile}-change`] = words.change(value, before);
  }
  return { texts, tone };
}
