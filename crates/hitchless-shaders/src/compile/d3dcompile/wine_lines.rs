//! Wine's D3DCompile numbers the lines of the preprocessed text, and ignores `#line`. Preprocessing
//! again with a mark on each line of code shows where each came from.

use crate::compile::log::Message;

const MARK: &str = "hitchless_line_";

pub(super) fn with_marks(text: &str, inclusion: usize) -> String {
    let (mut marked, mut is_continued) = (String::new(), false);
    let mut number = 0_usize;
    for line in text.lines() {
        number = number.saturating_add(1);
        if !is_continued && !line.trim_start().starts_with('#') {
            let indent = line.len() - line.trim_start().len();
            marked += &format!("{MARK}{inclusion}_{number}_{indent} ");
        }
        // An include guard that was added restarts the count.
        if line == "#line 1" {
            number = 0;
        }
        is_continued = line.ends_with('\\');
        marked.extend([line, "\n"]);
    }
    marked
}

/// `names` has the file of each inclusion.
pub(super) fn traced(log: &str, preprocessed: &str, names: &[String]) -> String {
    let trace = |line: &str| {
        let message = Message::parse(line).filter(Message::is_from_wine)?;
        let code = preprocessed.lines().nth(message.line.checked_sub(1)?)?;
        let mark = code.split_once(MARK)?.1.split_whitespace().next()?;
        let numbers = mark.split('_').map(|number| number.parse::<usize>().ok());
        let [inclusion, number, indent] = numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        let (name, column) = (
            names.get(inclusion)?,
            indent.saturating_add(message.column?),
        );
        Some(format!("{name}:{number}:{column}: {}", message.text))
    };
    let lines = log
        .lines()
        .map(|line| trace(line).unwrap_or_else(|| line.into()));
    lines.map(|line| line + "\n").collect()
}
