//! The end of a message about a mistyped name.

/// Choices beyond this many are not worth listing.
const LISTED: usize = 16;

/// `; did you mean ...?` for the nearest of `choices`, or a list of them when none is near.
pub(crate) fn suggest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let typed: String = typed.to_lowercase().chars().take(200).collect();
    let mut choices: Vec<&str> = choices.into_iter().collect();
    choices.sort_unstable();
    choices.dedup();
    let likeness = |choice: &str| {
        let choice: String = choice.to_lowercase().chars().take(200).collect();
        let abbreviated = choice.starts_with(&typed) || typed.starts_with(&choice);
        strsim::normalized_damerau_levenshtein(&typed, &choice)
            + if abbreviated { 0.25 } else { 0.0 }
    };
    let nearest = choices
        .iter()
        .rev()
        .map(|choice| (likeness(choice), choice))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        None => String::new(),
        Some((likeness, choice)) if likeness >= 0.5 || choices.len() > LISTED => {
            format!("; did you mean `{choice}`?")
        }
        Some(_) => format!("; expected one of `{}`", choices.join("`, `")),
    }
}
