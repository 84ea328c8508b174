//! Finding the Debian mirror in the machine's apt sources, in either of their formats.

use std::fs;
use std::path::PathBuf;

use crate::Result;

/// Suites that only the main archive has, unlike the security archive and most third parties.
const MAIN_SUITES: [&str; 5] = ["bookworm", "trixie", "stable", "oldstable", "oldoldstable"];

/// The address of the main Debian archive that this machine installs from.
pub fn mirror() -> Result<String> {
    let listing = fs::read_dir("/etc/apt/sources.list.d")
        .into_iter()
        .flatten();
    let mut files: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
    files.sort();
    files.insert(0, "/etc/apt/sources.list".into());

    let mut sources = Vec::new();
    for file in files {
        let text = fs::read_to_string(&file).unwrap_or_default();
        match file.extension().and_then(|extension| extension.to_str()) {
            Some("list") => sources.extend(parse_one_line(&text)),
            Some("sources") => sources.extend(parse_deb822(&text)),
            _ => {}
        }
    }
    let uri = choose(&sources).ok_or("no Debian mirror is named in /etc/apt")?;
    // Debian's cloud images name a file that lists mirrors.
    match uri.strip_prefix("mirror+file:") {
        Some(list) => first_in_mirror_list(&fs::read_to_string(list)?)
            .ok_or_else(|| format!("{list} names no mirror").into()),
        None => Ok(uri.to_owned()),
    }
}

#[derive(Debug, PartialEq)]
struct Source {
    uri: String,
    suite: String,
}

/// Third parties also name suites after Debian's, so one with an `-updates` suite is preferred.
fn choose(sources: &[Source]) -> Option<&str> {
    let has_updates = |main: &&Source| {
        let updates = format!("{}-updates", main.suite);
        sources
            .iter()
            .any(|other| other.uri == main.uri && other.suite == updates)
    };
    let mut candidates = sources.iter().filter(|source| {
        MAIN_SUITES.contains(&source.suite.as_str()) && !source.uri.starts_with("cdrom:")
    });
    let chosen = candidates
        .clone()
        .find(has_updates)
        .or_else(|| candidates.next())?;
    Some(&chosen.uri)
}

fn uncommented(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter(|line| !line.trim_start().starts_with('#'))
}

fn first_in_mirror_list(text: &str) -> Option<String> {
    uncommented(text).find_map(|line| Some(line.split_whitespace().next()?.to_owned()))
}

fn parse_one_line(text: &str) -> Vec<Source> {
    let parse = |line: &str| {
        let (kind, rest) = line.trim().split_once(char::is_whitespace)?;
        let rest = match rest.trim_start().strip_prefix('[') {
            Some(options) => options.split_once(']')?.1,
            None => rest,
        };
        let mut words = rest.split_whitespace().map(String::from);
        let (uri, suite) = (words.next()?, words.next()?);
        (kind == "deb").then_some(Source { uri, suite })
    };
    uncommented(text).filter_map(parse).collect()
}

fn parse_deb822(text: &str) -> Vec<Source> {
    let lines: Vec<&str> = uncommented(text).map(str::trim_end).collect();
    let mut sources = Vec::new();
    for stanza in lines.split(|line| line.is_empty()) {
        let unfolded = stanza.join("\n").replace("\n ", " ").replace("\n\t", " ");
        let field = |name: &str| -> Vec<&str> {
            let fields = unfolded.lines().filter_map(|line| line.split_once(':'));
            fields
                .filter(|(key, _)| key.eq_ignore_ascii_case(name))
                .flat_map(|(_, value)| value.split_whitespace())
                .collect()
        };
        if field("Enabled") == ["no"] || !field("Types").contains(&"deb") {
            continue;
        }
        for uri in field("URIs") {
            sources.extend(field("Suites").into_iter().map(|suite| Source {
                uri: uri.into(),
                suite: suite.into(),
            }));
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_line_format_skips_all_but_the_main_archive() {
        let text = "\
# deb http://commented.example/debian bookworm main
deb cdrom:[Debian]/ bookworm main
deb-src http://source.example/debian bookworm main
deb http://security.example/debian bookworm-security main
deb [ arch=amd64 signed-by=/k.gpg ]\thttp://main.example/debian bookworm main # ours
";
        assert_eq!(
            choose(&parse_one_line(text)),
            Some("http://main.example/debian")
        );
    }

    #[test]
    fn deb822_format_skips_all_but_the_main_archive() {
        let text = "\
Types: deb
URIs: http://disabled.example/debian
Suites: bookworm
Enabled: no

Types: deb-src
URIs: http://source.example/debian
Suites: bookworm

types: deb-src deb
# URIs: http://commented.example/debian
uris: http://main.example/debian
Suites: bookworm-backports
 bookworm
";
        assert_eq!(
            choose(&parse_deb822(text)),
            Some("http://main.example/debian")
        );
    }

    #[test]
    fn a_third_party_with_debians_suite_name_is_passed_over() {
        let text = "\
deb http://vendor.example/debian bookworm stable
deb http://main.example/debian bookworm main
deb http://main.example/debian bookworm-updates main
";
        assert_eq!(
            choose(&parse_one_line(text)),
            Some("http://main.example/debian")
        );
    }

    #[test]
    fn malformed_lines_name_no_mirror() {
        assert_eq!(
            parse_one_line("deb\ndeb [arch=amd64 x y\ndeb http://a.example"),
            []
        );
        assert_eq!(parse_deb822("Types: deb\nURIs\n\n\nSuites: trixie"), []);
    }

    #[test]
    fn a_mirror_list_gives_its_first_address() {
        let text = "# nearest first\n\nhttp://a.example/debian\tpriority:1\nhttp://b.example\n";
        assert_eq!(
            first_in_mirror_list(text).as_deref(),
            Some("http://a.example/debian")
        );
    }
}
