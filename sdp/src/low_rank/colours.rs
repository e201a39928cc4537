//! An order of the rows in which sweeps can be shared out: by colours, within which no two are coupled.

use std::ops::Range;

use krylos_factor::supernodal::Groups;

use super::structure::{NONE, Structure};

/// Each row's place, and the colours' runs, if each sphere has one row that matters. Its others must have no entries of
/// `cost` off the diagonal, and none on it that is lower.
pub(super) fn order(
    structure: &Structure,
    cost: impl Iterator<Item = (u32, u32, f64)> + Clone,
) -> Option<(Vec<u32>, Vec<Range<usize>>)> {
    let n = structure.spheres.len();
    let edges = cost.clone().filter(|entry| entry.0 != entry.1);
    let earlier = Groups::new(n, edges.clone().map(|(i, j, _)| (i as usize, j)));
    let mut ranks = vec![(true, 0.0); n];
    cost.filter(|entry| entry.0 == entry.1)
        .for_each(|(i, _, value)| ranks[i as usize].1 = value);
    edges.for_each(|(i, j, _)| (ranks[i as usize].0, ranks[j as usize].0) = (false, false));
    let mut leaders = vec![NONE; structure.is_kept.len()];
    for (i, sphere) in structure.spheres.iter().enumerate() {
        let leader = &mut leaders[sphere.0 as usize];
        if *leader == NONE || ranks[i] < ranks[*leader as usize] {
            *leader = i as u32;
        }
    }
    let (mut colours, mut taken_by) = (vec![NONE; n], Vec::new());
    for (i, sphere) in structure.spheres.iter().enumerate() {
        match leaders[sphere.0 as usize] as usize {
            leader if leader == i => {}
            leader if ranks[i].0 && ranks[i].1 >= ranks[leader].1 => continue,
            _ => return None,
        }
        earlier
            .of(i)
            .iter()
            .for_each(|&j| taken_by[colours[j as usize] as usize] = i);
        let free = taken_by
            .iter()
            .position(|&row| row != i)
            .unwrap_or(taken_by.len());
        taken_by.resize(taken_by.len().max(free + 1), usize::MAX);
        colours[i] = free as u32;
    }
    let count = taken_by.len();
    let members = Groups::new(
        count + 1,
        (0..n).map(|i| (count.min(colours[i] as usize), i)),
    );
    let (mut places, mut runs, mut end) = (vec![0; n], Vec::new(), 0);
    for colour in 0..=count {
        (end..)
            .zip(members.of(colour))
            .for_each(|(place, &i)| places[i] = place as u32);
        runs.push(end..end + members.of(colour).len());
        end = runs[colour].end;
    }
    runs.pop();
    Some((places, runs))
}
