import { Info } from 'luxon';

export const DAY_MILLIS = 86_400_000;
const MOST_CACHED_DAYS = 50_000;

/**
 * Turns what a zone's clocks showed into UTC, both in milliseconds. A time that the clocks skipped
 * gives undefined, and one that they showed twice is the first.
 */
export function zoneToUtc(name = 'UTC'): (wall: number) => number | undefined {
  const zone = Info.normalizeZone(/^[+-]/.test(name) ? `UTC${name}` : name);
  const offsetAt = (millis: number): number => Math.round(zone.offset(millis) * 60) * 1000;
  if (zone.isUniversal) {
    const offset = offsetAt(0);
    return (wall) => wall - offset;
  }

  // Asking for an offset takes microseconds, and on most days there is only one.
  const offsetsByDay = new Map<number, [number, number]>();
  const offsetsAround = (day: number): [number, number] => {
    if (offsetsByDay.size > MOST_CACHED_DAYS) offsetsByDay.clear();
    const offsets = offsetsByDay.get(day) ?? [
      offsetAt((day - 1) * DAY_MILLIS),
      offsetAt((day + 2) * DAY_MILLIS),
    ];
    offsetsByDay.set(day, offsets);
    return offsets;
  };

  return (wall) => {
    const [before, after] = offsetsAround(Math.floor(wall / DAY_MILLIS));
    if (before === after) return wall - before;
    const offset = [before, after].find((candidate) => offsetAt(wall - candidate) === candidate);
    return offset === undefined ? undefined : wall - offset;
  };
}
