//! Rows, and columns, that are multiples of each other. They are found by a hash of each line over its first entry.

use krylos_core::Result;

use super::draft::Draft;

/// Costs that differ by less than this share are equal.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Lines that are multiples of the first of them, each with its factor.
type Class = Vec<(usize, f64)>;

fn classes<L: Iterator<Item = (usize, f64)> + Clone>(
    lines: impl Iterator<Item = usize>,
    entries: impl Fn(usize) -> L,
) -> Vec<Class> {
    let key = |line: usize| {
        let first = entries(line).min_by_key(|entry| entry.0)?.1;
        let over = first.recip();
        let mix = |sum: u64, (index, value): (usize, f64)| {
            let bits = (index as u64) << 32 ^ u64::from(((value * over) as f32).to_bits());
            let bits = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            sum.wrapping_add((bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9))
        };
        Some((entries(line).fold(0, mix), line, first))
    };
    let mut keys = Vec::from_iter(lines.filter_map(key));
    keys.sort_unstable_by_key(|key| key.0);
    let sorted = |line: usize| {
        let mut entries = Vec::from_iter(entries(line));
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
    };
    let runs = keys
        .chunk_by_mut(|a, b| a.0 == b.0)
        .filter(|run| run.len() > 1);
    let class = |run: &mut [(u64, usize, f64)]| {
        run.sort_unstable_by_key(|key| key.1);
        let (model, first) = (sorted(run[0].1), run[0].2);
        let is_multiple = |&(line, factor): &(usize, f64)| {
            let agrees = |(&(j, own), (k, value)): (&(usize, f64), (usize, f64))| {
                j == k && (factor * own - value).abs() <= ROUNDING * value.abs()
            };
            let other = sorted(line);
            model.len() == other.len() && model.iter().zip(other).all(agrees)
        };
        (run.iter().map(|key| (key.1, key.2 / first)))
            .filter(is_multiple)
            .collect()
    };
    runs.map(class).collect()
}

/// The first of such rows takes the bounds of all.
pub(super) fn rows(draft: &mut Draft) -> Result<bool> {
    let rows = draft.open_rows().filter(|&row| draft.count(row) > 1);
    let mut has_changed = false;
    for class in classes(rows, |row| draft.a.row(row)) {
        for &(other, factor) in &class[1..] {
            has_changed |= draft.merge(class[0].0, other, factor);
        }
    }
    Ok(has_changed)
}

/// Such variables with costs in the same proportion are joined. Of two with other costs, one is at a bound if the other can
/// take its place without end.
pub(super) fn columns(draft: &mut Draft) -> Result<bool> {
    let plain = draft
        .variables()
        .filter_map(|j| draft.plain_variable(draft.bounds_of(j)));
    let mut has_changed = false;
    for mut class in classes(plain, |j| draft.a.column(j)) {
        let cost = |draft: &Draft, &(j, factor): &(usize, f64)| draft.q[j] / factor;
        class.sort_by(|a, b| cost(draft, a).total_cmp(&cost(draft, b)));
        let before = class.len();
        class.dedup_by(|other, kept| {
            let costs = [cost(draft, kept), cost(draft, other)];
            let is_equal = costs[1] - costs[0] <= ROUNDING * costs[0].abs();
            if is_equal {
                draft.join(kept.0, other.0, other.1 / kept.1);
            }
            is_equal
        });
        has_changed |= class.len() < before;
        // The cheapest that can rise for ever holds down the dearer ones, and the dearest that can fall holds up the others.
        for side in [1, 0] {
            let bound = |draft: &Draft, (j, factor): (usize, f64), side: usize| {
                draft.bounds(j)[side ^ usize::from(factor < 0.0)]
            };
            let mut is_held = false;
            class.retain(|&own| {
                let is_fixed = is_held && bound(draft, own, 1 - side).is_finite();
                is_held |= bound(draft, own, side).is_infinite();
                if is_fixed {
                    draft.fix(own.0, bound(draft, own, 1 - side));
                }
                has_changed |= is_fixed;
                !is_fixed
            });
            class.reverse();
        }
    }
    Ok(has_changed)
}
