//! Makes a pipeline of each file that a path with a wildcard matches.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::inheritance::Family;
use crate::{Error, ErrorKind, files};

/// Files and folders that are looked at for one pattern.
const SEARCHED: usize = 1_000_000;

/// A path or name with one wildcard.
#[derive(Debug, Clone)]
pub(super) struct Pattern {
    before: String,
    after: String,
    /// Whether it is `**`, which takes in slashes.
    spans_folders: bool,
}

impl Pattern {
    /// `None` if there is no wildcard.
    pub fn parse(written: &str) -> Result<Option<Self>, &'static str> {
        let written = written.trim().replace('\\', "/").replace("**/*", "**");
        let Some((before, rest)) = written.split_once('*') else {
            return Ok(None);
        };
        let after = rest.strip_prefix('*').unwrap_or(rest);
        if after.contains('*') {
            return Err("a pattern has one wildcard: `*`, or `**` to go into folders too");
        }
        Ok(Some(Self {
            before: before.into(),
            after: after.into(),
            spans_folders: after != rest,
        }))
    }

    pub fn path(&self, folder: &Path, matched: &str) -> PathBuf {
        files::join(folder, &[&self.before, matched, &self.after].concat())
    }

    /// What the wildcard stands for in `text`, whose letter case does not matter.
    fn matched<'a>(&self, before: &str, text: &'a str) -> Option<&'a str> {
        let is_same = |a: &str, b: &str| a.to_lowercase() == b.to_lowercase();
        let is_whole_folders = self.spans_folders && (before.is_empty() || before.ends_with('/'));
        if let Some(name) = self.after.strip_prefix('/').filter(|_| is_whole_folders)
            && is_same(text, &[before, name].concat())
        {
            return Some(".");
        }
        let (start, rest) = text.split_at_checked(before.len())?;
        let (matched, end) = rest.split_at_checked(rest.len().checked_sub(self.after.len())?)?;
        let fits = is_same(start, before) && is_same(end, &self.after);
        (fits && (self.spans_folders || !matched.contains('/'))).then_some(matched)
    }

    /// In alphabetical order. Hidden files and folders, such as editors leave, do not count.
    fn search(&self, base: &Path) -> Result<Vec<String>, String> {
        let (folder, before) = self
            .before
            .split_at(self.before.rfind('/').map_or(0, |at| at + 1));
        let folder = files::join(base, folder);
        let (folder, true) = files::locate(&folder).map_err(|error| error.to_string())? else {
            return Ok(Vec::new());
        };
        let depth = 1 + self.after.matches('/').count();
        let walk = WalkDir::new(&folder).follow_links(true).min_depth(1);
        let walk = walk.max_depth(if self.spans_folders {
            usize::MAX
        } else {
            depth
        });
        let is_shown =
            |it: &walkdir::DirEntry| !it.file_name().as_encoded_bytes().starts_with(b".");
        let mut all = Vec::new();
        for (count, entry) in walk.into_iter().filter_entry(is_shown).enumerate() {
            let is_gone = |it: &std::io::Error| it.kind() == std::io::ErrorKind::NotFound;
            match entry {
                _ if count == SEARCHED => return Err(format!("it covers over {SEARCHED} files")),
                Ok(entry) if entry.file_type().is_file() => {
                    let name = files::relative(&folder, entry.path());
                    all.extend(self.matched(before, &name).map(String::from));
                }
                // A link that leads nowhere or back is no shader.
                Err(error) if !error.io_error().is_none_or(is_gone) => {
                    return Err(error.to_string());
                }
                _ => {}
            }
        }
        all.sort_unstable();
        Ok(all)
    }
}

/// A pipeline that the manifest names itself takes the place of one that a pattern gives.
pub(super) fn expand(families: Vec<Family>, base: &Path) -> Result<Vec<Family>, Error> {
    let stated: HashSet<String> = families.iter().map(|it| it.name.clone()).collect();
    let mut expanded = Vec::new();
    for family in families {
        let mut stages = family.settings.stages.values();
        let first = stages.find_map(|it| it.pattern.as_ref().zip(it.path.as_ref()));
        let Some((pattern, (_, place))) = first else {
            expanded.push(family);
            continue;
        };
        let fail = |message: String| place.error(ErrorKind::Manifest, message);
        let all = pattern.search(base);
        let all = all.map_err(|cause| fail(format!("cannot match this pattern: {cause}")))?;
        if all.is_empty() {
            return Err(fail("no file matches this pattern".into()));
        }
        for matched in all {
            let is_excluded = |written: &String| match Pattern::parse(written) {
                Ok(Some(it)) => it.matched(&it.before, &matched).is_some(),
                _ => written.replace('\\', "/").eq_ignore_ascii_case(&matched),
            };
            let name = match family.name.replace("**", "*").split_once('*') {
                Some((before, after)) => [before, &matched, after].concat(),
                None => format!("{}/{matched}", family.name),
            };
            if !stated.contains(&name) && !family.settings.exclude.iter().any(is_excluded) {
                expanded.push(Family {
                    name,
                    matched: Some(matched),
                    ..family.clone()
                });
            }
        }
    }
    Ok(expanded)
}
