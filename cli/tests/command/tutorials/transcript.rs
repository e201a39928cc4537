//! Comparing what was printed with what a page shows, but for what depends on the machine.

const TIME_UNITS: [&str; 4] = ["ns", "µs", "ms", "s"];
/// Errors below this are set by rounding, or by where the last iteration happened to end.
const SMALL: f64 = 1e-6;

/// A line `…` in `shown` stands for any lines.
#[track_caller]
pub(super) fn assert_shown(printed: &str, shown: &str) {
    let [found, expected] = [printed, shown].map(|text| Vec::from_iter(text.trim().lines()));
    assert!(
        lines_agree(&found, &expected),
        "this was printed:\n{printed}\nbut the page shows:\n{shown}"
    );
}

fn lines_agree(found: &[&str], expected: &[&str]) -> bool {
    match (found, expected) {
        (_, ["…", rest @ ..]) => (0..=found.len()).any(|skip| lines_agree(&found[skip..], rest)),
        ([a, found @ ..], [b, expected @ ..]) => {
            let [a, b] = [a, b].map(|line| words(line));
            a.len() == b.len()
                && a.iter().zip(&b).all(|(a, b)| words_agree(a, b))
                && lines_agree(found, expected)
        }
        _ => found.is_empty() && expected.is_empty(),
    }
}

/// The words of a line, without its times.
fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for word in line.split([' ', ',', ';']).filter(|word| !word.is_empty()) {
        match TIME_UNITS.contains(&word) {
            true => _ = words.pop(),
            false => words.push(word),
        }
    }
    // The SDP log's seconds stand before the name of the Newton solver.
    if let [.., seconds, "admm" | "schur"] = &mut words[..] {
        *seconds = "";
    }
    words
}

/// Counts may differ a little with the processor and the number of threads.
fn words_agree(found: &str, expected: &str) -> bool {
    let (Ok(a), Ok(b)) = (found.parse::<f64>(), expected.parse::<f64>()) else {
        return found == expected;
    };
    match expected.parse::<u64>() {
        Ok(_) => (a - b).abs() <= 1.0 + 0.2 * b,
        Err(_) => a.abs().max(b.abs()) < SMALL || (a - b).abs() <= 1e-3 * b.abs(),
    }
}
