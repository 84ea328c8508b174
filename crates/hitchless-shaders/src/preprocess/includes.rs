//! Puts each included file in the place of its `#include`.
//!
//! Conditionals are left to the compiler, which alone knows its own macros. So an include that
//! fails inside one becomes an `#error`, which counts only if that branch is taken.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::scan::{Comments, Line};
use super::split_identifier;
use crate::files::{self, File, Files, Unreadable};
use crate::limits::{EXPANDED_BYTES, INCLUDE_DEPTH};
use crate::{Error, Language, Source};

pub(super) fn expand(
    source: &Source,
    root: &File,
    files: &Files,
    dependencies: &mut Vec<PathBuf>,
) -> Result<Vec<Arc<Line>>, Error> {
    let mut expander = Expander {
        source,
        files,
        dependencies: HashSet::new(),
        lines: Vec::new(),
        size: 0,
        open: Vec::new(),
        branches: Vec::new(),
        branch_count: 0,
        included: HashMap::new(),
        guards: HashMap::new(),
        other_macros: (source.defines.iter())
            .map(|(name, value)| (name.clone(), Some(value.clone())))
            .collect(),
    };
    let result = expander.file(root, None);
    dependencies.extend(expander.dependencies);
    result.map(|()| expander.lines)
}

struct Expander<'a> {
    source: &'a Source,
    files: &'a Files,
    dependencies: HashSet<PathBuf>,
    lines: Vec<Arc<Line>>,
    size: usize,
    /// The identity and path of each file that is being expanded.
    open: Vec<(PathBuf, Arc<Path>)>,
    /// A number for each conditional branch around this line, include guards apart.
    branches: Vec<usize>,
    branch_count: usize,
    included: HashMap<PathBuf, Inclusions>,
    /// The file that each include guard belongs to.
    guards: HashMap<String, PathBuf>,
    /// Macros that something other than an include guard defines or undefines, each with its value
    /// unless that depends on a conditional.
    other_macros: HashMap<String, Option<String>>,
}

/// Where a file that counts only once has been put. Repeating it inside one of those branches
/// would change nothing, and would grow exponentially with layers of headers.
struct Inclusions {
    number: usize,
    branches: Vec<Option<usize>>,
}

impl Expander<'_> {
    fn file(&mut self, file: &File, directive: Option<&Line>) -> Result<(), Error> {
        let wgsl = self.source.language == Language::Wgsl;
        let scanned = file.scanned(if wgsl { Comments::Wgsl } else { Comments::C })?;
        let lines = scanned.lines.as_slice();
        let pragma = lines.iter().any(|line| is_pragma_once(line));
        let guard = guard_macro(lines);
        let reopened = self.open.iter().position(|open| open.0 == file.identity);
        if let (Some(start), Some(directive)) = (reopened, directive) {
            if pragma || guard_macro(without_outer_pragmas(lines)).is_some() {
                return Ok(());
            }
            let paths = self.open[start..].iter().map(|open| &open.1);
            let names = paths.chain([&file.path]).map(|path| file_name(path));
            let cycle = names.collect::<Vec<_>>().join(" -> ");
            return self.fail(directive, format!("the includes form a cycle: {cycle}"));
        }

        let guarded = guard.is_some_and(|name| self.claim_guard(name, file));
        let mut own_guard = None;
        if guarded || pragma || wgsl {
            let number = self.included.len();
            let branches = Vec::new();
            let entry = self.included.entry(file.identity.clone());
            let earlier = entry.or_insert(Inclusions { number, branches });
            let encloses =
                |branch: &Option<usize>| branch.is_none_or(|b| self.branches.contains(&b));
            if earlier.branches.iter().any(encloses) {
                return Ok(());
            }
            earlier.branches.push(self.branches.last().copied());
            if !guarded && earlier.branches != [None] {
                own_guard = Some(format!("HITCHLESS_ONCE_{}", earlier.number));
            }
        }

        if let Some(name) = &own_guard {
            self.emit(Line::generated(file, format!("#ifndef {name}")))?;
            self.emit(Line::generated(file, format!("#define {name}")))?;
        }
        self.open
            .push((file.identity.clone(), Arc::clone(&file.path)));
        let outer_branches = self.branches.len();
        for (index, line) in lines.iter().enumerate() {
            if guarded && (index < 2 || index == lines.len() - 1) {
                self.emit(Arc::clone(line))?;
            } else {
                self.line(file, line, outer_branches)?;
            }
        }
        self.branches.truncate(outer_branches);
        self.open.pop();
        match own_guard {
            Some(_) => self.emit(Line::generated(file, "#endif".into())),
            None => Ok(()),
        }
    }

    /// Whether `name` is defined exactly when `file` has been included.
    fn claim_guard(&mut self, name: &str, file: &File) -> bool {
        let owner = self.guards.entry(name.to_owned());
        *owner.or_insert_with(|| file.identity.clone()) == file.identity
            && !self.other_macros.contains_key(name)
    }

    fn line(&mut self, file: &File, line: &Arc<Line>, outer_branches: usize) -> Result<(), Error> {
        let (name, rest) = line.directive().unwrap_or_default();
        if matches!(name, "elif" | "else" | "endif") && self.branches.len() > outer_branches {
            self.branches.pop();
        }
        match name {
            "include" => return self.include(file, line, rest),
            // These would put the compiler's line numbers out of step with the text.
            "line" => return Ok(()),
            "pragma" if is_pragma_once(line) => return Ok(()),
            "extension" if rest.starts_with("GL_GOOGLE_include_directive") => return Ok(()),
            "if" | "ifdef" | "ifndef" | "elif" | "else" => {
                self.branch_count += 1;
                self.branches.push(self.branch_count);
            }
            "define" | "undef" => {
                let (defined, value) = split_identifier(rest);
                let is_certain = name == "define" && self.branches.is_empty();
                let value = is_certain.then(|| value.trim().to_owned());
                self.other_macros.insert(defined.to_owned(), value);
            }
            _ => {}
        }
        self.emit(Arc::clone(line))
    }

    fn include(&mut self, from: &File, directive: &Line, operand: &str) -> Result<(), Error> {
        self.spend(directive)?;
        let source = self.source;
        let value = self.other_macros.get(operand).cloned().flatten();
        let operand = value.as_deref().unwrap_or(operand);
        let between = |open, close| Some(operand.strip_prefix(open)?.split_once(close)?.0);
        let Some(name) = between('"', '"').or_else(|| between('<', '>')) else {
            let message =
                "`#include` takes \"file\", <file>, or a macro that is defined outside every `#if`";
            return self.fail(directive, message.into());
        };
        if self.open.len() >= INCLUDE_DEPTH {
            return Err(directive.error(format_args!(
                "includes are nested deeper than the limit of {INCLUDE_DEPTH}"
            )));
        }
        // As in Microsoft's compilers, the folders of all the files that are open come first.
        let open = self.open.iter().rev().filter_map(|open| open.1.parent());
        let listed = source
            .options
            .include_directories
            .iter()
            .map(PathBuf::as_path);
        let mut folders: Vec<PathBuf> = open.chain(listed).map(Path::to_owned).collect();
        folders.dedup();
        for folder in &folders {
            let path = files::join(folder, name);
            let found = self.files.read(&path);
            self.dependencies.insert(path.clone());
            match found {
                Ok(file) => return self.file(&file, Some(directive)),
                Err(Unreadable::Missing) => {}
                Err(cause) => return self.fail(directive, cause.describe(&path)),
            }
        }
        let includer = file_name(&from.path);
        let message =
            format!("cannot find \"{name}\" beside {includer} or in the include directories");
        self.fail(directive, message)
    }

    fn fail(&mut self, directive: &Line, message: String) -> Result<(), Error> {
        if self.branches.is_empty() {
            return Err(directive.error(message));
        }
        let mut line = directive.clone();
        line.text = "#error an include failed".into();
        line.failure = Some(message);
        self.emit(Arc::new(line))
    }

    fn emit(&mut self, line: Arc<Line>) -> Result<(), Error> {
        self.spend(&line)?;
        self.lines.push(line);
        Ok(())
    }

    fn spend(&mut self, line: &Line) -> Result<(), Error> {
        self.size += line.text.len() + 1;
        if self.size > EXPANDED_BYTES {
            return Err(line.error(format_args!(
                "with its includes, the shader is larger than the limit of {EXPANDED_BYTES} bytes"
            )));
        }
        Ok(())
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn is_pragma_once(line: &Line) -> bool {
    line.directive() == Some(("pragma", "once"))
}

fn without_outer_pragmas(lines: &[Arc<Line>]) -> &[Arc<Line>] {
    let is_code = |line: &Arc<Line>| !matches!(line.directive(), Some(("pragma", _)));
    match (
        lines.iter().position(is_code),
        lines.iter().rposition(is_code),
    ) {
        (Some(first), Some(last)) => &lines[first..=last],
        _ => &[],
    }
}

/// The macro of an `#ifndef`, `#define` and `#endif` that enclose the whole file.
fn guard_macro(lines: &[Arc<Line>]) -> Option<&str> {
    let [test, define, inside @ .., end] = lines else {
        return None;
    };
    let name = match test.directive()? {
        ("ifndef", name) => name,
        ("if", condition) => {
            let operand = condition
                .strip_prefix('!')?
                .trim_start()
                .strip_prefix("defined")?;
            operand.trim_matches([' ', '\t', '(', ')'])
        }
        _ => return None,
    };
    let ("define", defined) = define.directive()? else {
        return None;
    };
    let mut depth = 0_usize;
    for (directive, _) in inside.iter().filter_map(|line| line.directive()) {
        match directive {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "endif" => depth = depth.checked_sub(1)?,
            "elif" | "else" if depth == 0 => return None,
            _ => {}
        }
    }
    (split_identifier(defined).0 == name && depth == 0 && end.directive()?.0 == "endif")
        .then_some(name)
}
