// Runs a straight-line program from the server; see `models/formulas/tape.py` for its form.

/** @typedef {{inputs: number, constants: number[], code: number[], outputs: number[]}} Tape */

export class Program {
  /** @param {Tape} tape */
  constructor({ inputs, constants, code, outputs }) {
    this.code = Int32Array.from(code);
    this.outputs = Int32Array.from(outputs);
    this.first = inputs + constants.length;
    this.length = code.length / 3;
    /** The inputs, then the constants, then one for each instruction. */
    this.registers = new Float64Array(this.first + this.length);
    this.registers.set(constants, inputs);
  }

  /** @param {Float64Array} results */
  run(results = new Float64Array(this.outputs.length)) {
    const { code, registers: r, outputs } = this;
    for (let at = 0, to = this.first; at < code.length; at += 3, to++) {
      const a = r[code[at + 1]];
      const b = r[code[at + 2]];
      const operation = code[at];
      r[to] =
        operation === 2 ? a * b : operation === 0 ? a + b : operation === 1 ? a - b : rarer(operation, a, b);
    }
    for (let n = 0; n < outputs.length; n++) results[n] = r[outputs[n]];
    return results;
  }
}

/**
 * @param {number} operation
 * @param {number} a
 * @param {number} b
 */
function rarer(operation, a, b) {
  switch (operation) {
    case 3:
      return a / b;
    case 4:
      return a ** b;
    case 5:
      return Math.min(a, b);
    case 6:
      return Math.max(a, b);
    case 7:
      return a < b ? 1 : 0;
    case 8:
      return a ? b : 0;
    case 9:
      return Math.exp(a);
    case 10:
      return Math.log(a);
    case 11:
      return Math.sin(a);
    case 12:
      return Math.cos(a);
    default:
      return Math.floor(a);
  }
}
