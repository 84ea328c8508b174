//! The hashes that the compile cache files a result under.

use std::sync::Arc;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::text::CompilerText;
use super::{Job, Output, log};
use crate::files::File;

/// Changes with the layout of the cache's files.
const FORMAT: u32 = 2;

/// A job's result, given the files that its compiler asked for.
#[derive(Clone, Copy)]
pub(super) struct Keys {
    /// Leaves out lines of comment and the defines that no file uses, so that editing a comment
    /// compiles nothing, and permutations share the shaders that they do not touch.
    pub loose: u128,
    /// For a result that has line numbers or source text in it.
    pub exact: u128,
    counts_lines: bool,
}

/// All of a job that is known before its compiler runs.
pub(super) fn of_settings(job: &Job, version: &str, opens_files: bool) -> u128 {
    let settings = (
        (FORMAT, env!("CARGO_PKG_VERSION"), version),
        (job.language(), job.path().extension(), job.target()),
        (job.entry(), job.profile(), job.register_shifts()),
        job.arguments().collect::<Vec<_>>(),
        &job.source.linking,
    );
    let input = if opens_files {
        format!("{:?}", (job.name(), job.include_directories()))
    } else {
        format!("{:?}{}", job.source.constants, job.text())
    };
    xxh3_128(format!("{settings:?}\n{input}").as_bytes())
}

impl Keys {
    /// Fails if one of the files cannot be read.
    pub fn new(job: &Job, settings: u128, names: &[String]) -> Result<Self, String> {
        let files = names.iter().map(|name| job.opened.peek(name));
        let files: Vec<Option<Arc<File>>> = files.collect::<Result<_, _>>()?;
        let texts = || files.iter().flatten().map(|file| file.compiler_text());
        let [mut loose, mut exact] = [Xxh3::new(), Xxh3::new()];
        let hashes = |text: &CompilerText| (text.code_hash, text.hash);
        for (name, file) in names.iter().zip(&files) {
            let (code, whole) = (file.as_ref()).map_or((0, 0), |it| hashes(it.compiler_text()));
            for (hasher, hash) in [(&mut loose, code), (&mut exact, whole)] {
                hasher.update(name.as_bytes());
                hasher.update(&hash.to_le_bytes());
            }
        }
        let elsewhere = || job.arguments().chain(job.defines().map(|define| define.1));
        for (name, value) in job.defines().filter(|_| !names.is_empty()) {
            let line = format!("{name}={value}\n");
            exact.update(line.as_bytes());
            if texts().any(|text| text.may_use(name))
                || elsewhere().any(|text| text.contains(name) || text.contains("##"))
            {
                loose.update(line.as_bytes());
            }
        }
        let finish = |mut hasher: Xxh3, kind: u8| {
            hasher.update(&settings.to_le_bytes());
            hasher.update(&[kind]);
            hasher.digest128()
        };
        Ok(Self {
            loose: finish(loose, 0),
            exact: finish(exact, 1),
            counts_lines: texts().any(|text| text.has_word("__LINE__"))
                || elsewhere().any(|text| text.contains("__LINE__"))
                || job.arguments().any(asks_for_debug_information),
        })
    }

    pub fn of_result(&self, output: &Output) -> u128 {
        if self.counts_lines || log::names_a_line(&output.log) {
            self.exact
        } else {
            self.loose
        }
    }
}

pub(super) fn asks_for_debug_information(argument: &str) -> bool {
    let name = argument.trim_start_matches(['-', '/']);
    ["Zi", "Zs", "g"].iter().any(|it| name.starts_with(it)) || name.contains("debug")
}
