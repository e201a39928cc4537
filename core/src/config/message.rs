//! serde's complaints, reworded for somebody who is editing a config.

/// "unknown name `x`", with the nearest known one and all the others.
pub(super) fn unknown(what: &str, given: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let lower: String = given.chars().take(64).collect::<String>().to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        strsim::jaro_winkler(&lower, &candidate)
            + strsim::normalized_damerau_levenshtein(&lower, &candidate)
    };
    let nearest = known
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        None => format!("unknown {what} `{given}`; there are none to give here"),
        Some(nearest) if likeness(nearest) > 1.0 => format!(
            "unknown {what} `{given}`; did you mean `{nearest}`? The {what}s are {}",
            known.join(", ")
        ),
        Some(_) => format!(
            "unknown {what} `{given}`; the {what}s are {}",
            known.join(", ")
        ),
    }
}

/// The words between backticks.
pub(super) fn quoted(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2)
}

/// A serde message about the key at `path` (`.` for none), reworded and with the path in front.
pub(super) fn explain(path: &str, message: &str) -> String {
    let words: Vec<_> = quoted(message).collect();
    let (path, cause) = match words.split_first() {
        Some((given, known)) if message.starts_with("unknown field") => {
            let parent = path.strip_suffix(given).unwrap_or(path);
            (parent, unknown("key", given, known))
        }
        Some((given, known)) if message.starts_with("unknown variant") => {
            (path, unknown("value", given, known))
        }
        Some((key, _)) if message.starts_with("missing field") => {
            (path, format!("the key `{key}` is missing"))
        }
        _ => {
            let cause = message
                .replace("expected usize", "expected a whole number, 0 or more")
                .replace("expected f64", "expected a number");
            (path, cause)
        }
    };
    match path.trim_matches(['.', '?']) {
        "" => cause,
        path => format!("{path:.100}: {cause}"),
    }
}
