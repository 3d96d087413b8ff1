// Runs before every script. It makes JSON.parse and JSON.stringify keep numbers as they were written, and
// evaluates to the function through which the server calls the script.
//
// An integer that a double cannot hold becomes a BigInt. Any other number stays a number, and its spelling is noted:
// 49.900000000 is written back so wherever the script leaves it, copies it or moves it.

/** @param {(json: string) => number[]} numbersAtRisk */
(numbersAtRisk) => {
  const { parse, stringify, rawJSON } = JSON;

  /**
   * How the numbers of one value were spelt. A set of several means that this clue does not tell.
   * @typedef {{ byHolder: Map<object, Map<string, string>>, byKey: Map<string, Set<string>>, all: Set<string> }} Spellings
   * @type {Map<number, Spellings>}
   */
  const noted = new Map();

  /** @template K, V @param {Map<K, V>} map @param {K} key @param {new () => V} Empty @returns {V} */
  function entry(map, key, Empty) {
    if (!map.has(key)) map.set(key, new Empty());
    return map.get(key);
  }

  /** @this {object} @param {string} key @param {unknown} value @param {{ source?: string }} parsed */
  function note(key, value, { source }) {
    const spellings = typeof value === "number" && noted.get(value);
    if (!spellings) return value;
    if (!Number.isSafeInteger(value) && /^-?\d+$/.test(source)) {
      // For a script that turns it into a number and leaves it otherwise alone.
      spellings.all.add(source);
      return BigInt(source);
    }
    entry(spellings.byHolder, this, Map).set(key, source);
    entry(spellings.byKey, key, Set).add(source);
    spellings.all.add(source);
    return value;
  }

  /** The significant digits, which are equal for two spellings of one value. @param {string} spelling */
  const digits = (spelling) => spelling.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

  /** @param {object} holder @param {string} key @param {number} value @returns {string | undefined} */
  function spellingOf(holder, key, value) {
    const spellings = noted.get(value);
    if (!spellings) return undefined;
    const inPlace = spellings.byHolder.get(holder)?.get(key);
    if (inPlace) return Object.is(Number(inPlace), value) ? inPlace : undefined;
    // A 5 under a new name is the script's own, even if there is a 5.00 elsewhere.
    const [first, ...others] = spellings.byKey.get(key) ?? (Number.isSafeInteger(value) ? [] : spellings.all);
    if (others.some((other) => digits(other) !== digits(first))) {
      throw new RangeError(`${key} is a copy of one of several numbers that JavaScript cannot tell apart`);
    }
    // Where 2 and 2.0 both occur, a copy takes the plain one: a typed receiver may need an integer.
    return others.includes(String(value)) ? undefined : first;
  }

  /** @this {object} @param {string} key @param {unknown} value */
  function restore(key, value) {
    if (typeof value === "bigint") return rawJSON(String(value));
    if (typeof value !== "number") return value;
    const spelling = spellingOf(this, key, value);
    return spelling ? rawJSON(spelling) : value;
  }

  /** JSON would turn an amount of NaN, or a date that is none, into null. @this {object} @param {string} key @param {unknown} value */
  function restoreOrRefuse(key, value) {
    if (value === null && this[key] instanceof Date) throw new RangeError(`${key} in the result is an invalid date`);
    const restored = restore.call(this, key, value);
    if (typeof restored === "number" && !Number.isFinite(restored)) {
      throw new RangeError(`${key} in the result is ${restored}`);
    }
    return restored;
  }

  JSON.parse = (text, reviver) => {
    const atRisk = reviver ? [] : numbersAtRisk(String(text).toWellFormed());
    for (const value of atRisk) {
      if (!noted.has(value)) noted.set(value, { byHolder: new Map(), byKey: new Map(), all: new Set() });
    }
    return parse(text, atRisk.length > 0 ? note : reviver);
  };
  JSON.stringify = (value, replacer, space) => stringify(value, replacer ?? restore, space);
  const read = JSON.parse;

  /** JSON, or the word undefined. @param {unknown} result @returns {string} */
  function write(result) {
    const json = result === undefined || result === null ? String(result) : stringify(result, restoreOrRefuse);
    noted.clear();
    if (json === undefined) throw new TypeError("the result is not an object");
    return json;
  }

  /** @param {(call: object) => unknown} target @param {string} json @returns {string | Promise<string>} */
  return (target, json) => {
    const result = target(read(json));
    return result instanceof Promise ? result.then(write) : write(result);
  };
};
